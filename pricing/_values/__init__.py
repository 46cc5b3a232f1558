"""Frozen inputs, results and errors, shared by every model."""
