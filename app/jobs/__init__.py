"""Long solves: run once, away from the event loop, and remembered."""
