"""Prices on a smile. docs/trades/smiles.md has the method."""
