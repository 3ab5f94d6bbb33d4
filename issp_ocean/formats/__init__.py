"""The files that this package writes, and that every later release will read."""
