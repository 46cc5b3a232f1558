"""A deterministic price under any local volatility. See docs/trades/local-volatility.md."""
