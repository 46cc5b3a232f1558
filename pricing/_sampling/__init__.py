"""Passive arithmetic prices by simulation. See docs/mathematics/monte-carlo.md."""
