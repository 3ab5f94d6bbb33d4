"""The exact reference solver: one file for each method, and one that chooses among them."""
