"""Arithmetic averages under local volatility, after Arguin, Liu and Wang."""
