"""Only where old pickles look for a class."""
