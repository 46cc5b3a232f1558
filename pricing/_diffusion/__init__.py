"""A deterministic price under any local volatility. docs/local-volatility.md has the method."""
