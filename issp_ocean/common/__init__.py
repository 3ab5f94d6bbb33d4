"""Helpers that every part may use: exact sums and decimals, lattices, text and files."""
