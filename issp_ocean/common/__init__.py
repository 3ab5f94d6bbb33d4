"""Provide the helpers that every part may use: exact numbers, lattices, text, files, pickles."""
