"""Prices for a holder who does not trade: log spot and the impact state are Gaussian."""
