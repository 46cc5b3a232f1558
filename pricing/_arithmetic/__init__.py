"""The arithmetic average without simulation: exact methods, approximations and bounds."""
