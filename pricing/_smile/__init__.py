"""Prices on a smile. docs/smiles.md has the method."""
