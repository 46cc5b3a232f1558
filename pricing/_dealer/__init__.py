"""The dealer's quote: the prices at which a dealer who hedges at a cost is indifferent."""
