"""Numerical helpers that know nothing of options."""
