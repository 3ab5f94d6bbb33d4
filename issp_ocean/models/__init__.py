"""From a problem to plain dimod models, and from their samples back to values."""
