"""Models in discrete time: the binomial tree and the quote-level order flow."""
