"""Books of trades: CSV or xlsx in, and the same rows out with their prices."""
