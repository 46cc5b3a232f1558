"""Jobs in one process's memory, solved by its own children. This needs no Redis."""
