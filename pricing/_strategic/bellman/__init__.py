"""Algorithm 1 of Tiwari and Majumdar: backward induction over four branches and a set of rates."""
