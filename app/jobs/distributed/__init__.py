"""Jobs in Redis, shared by any number of replicas and solved by Celery workers."""
