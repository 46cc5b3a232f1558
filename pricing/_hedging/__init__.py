"""What delta-hedging costs in a thin order book, after Saito and Takahashi."""
