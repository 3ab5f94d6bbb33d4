"""Sampling any CQM on a BQM sampler, with prices that adjust themselves and no slack."""
