"""Composites that sample a polynomial or a CQM on any sampler of BQMs."""
