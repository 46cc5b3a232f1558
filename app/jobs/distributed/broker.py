"""Celery, which tells workers which solves to claim. A message holds a key and nothing to lose."""

import ssl
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit

from celery import Celery
from redis.connection import parse_url

from app.jobs.distributed.records import CONNECTION, PREFIX
from app.logs import log

TASK = "asianquote.solve"
QUICK, LONG = "quick", "long"
# The solver stops itself at its limit. Celery's own limit is for one that is stuck even for that,
# and leaves time to store a result through an outage.
SETTLING_SECONDS = 60
_VERIFY = {"none": ssl.CERT_NONE, "optional": ssl.CERT_OPTIONAL, "required": ssl.CERT_REQUIRED}


def create_broker(url: str) -> Celery:
    parts: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    address = urlsplit(url)
    # Celery is given what redis-py read, as their parsers differ. By default Celery would also
    # accept any certificate.
    plain = f"redis://{address.netloc}/{parts.get('db', 0)}"
    tls = {name: value for name, value in parts.items() if name.startswith("ssl_")}
    tls["ssl_cert_reqs"] = _VERIFY[tls.get("ssl_cert_reqs", "required")]
    broker = Celery("asianquote", set_as_current=False, fixups=[])
    broker.conf.update(
        broker_read_url=plain,
        broker_write_url=plain,
        broker_use_ssl=tls if address.scheme == "rediss" else None,
        broker_transport_options={
            "global_keyprefix": f"{PREFIX}broker:",
            "priority_steps": [0],
            # Acknowledge in memory only. One that fails to reach Redis would keep its solver's
            # place taken for ever.
            "ack_emulation": False,
            "socket_connect_timeout": CONNECTION["socket_connect_timeout"],
            "socket_timeout": 10,
            "socket_keepalive": True,
            "max_retries": 0,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_default_queue=LONG,
        task_ignore_result=True,  # With a result backend, sending blocks while Redis is down.
        task_publish_retry=False,
        # A worker takes a message only when a solver is free. Leases, not Celery's visibility
        # timeout, recover the solves of a dead one.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_lost_wait=0.2,
    )
    return broker


def send(broker: Celery, messages: Iterable[list[Any]]) -> None:
    """Send what the store asked for. It finds and repeats any that go missing."""
    try:
        for key, lane, sent, time_limit in messages:
            broker.send_task(
                TASK,
                args=(key.decode(), lane.decode(), sent),
                queue=lane.decode(),
                time_limit=float(time_limit) + 2 * SETTLING_SECONDS,
            )
    except Exception as error:
        log.warning("A solve could not be sent, and will be again.", cause=str(error))
