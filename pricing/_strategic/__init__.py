"""Prices for a holder or writer who trades to move the average. See docs/solver.md."""
