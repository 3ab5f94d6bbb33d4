"""Solving with a sampler: the whole problem as one model where it fits, and small cores of it."""
