"""The HTTP service. Its interface is the routes and the command line, not these modules."""
