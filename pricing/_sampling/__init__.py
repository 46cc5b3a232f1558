"""Passive arithmetic prices by simulation. See docs/monte-carlo.md."""
