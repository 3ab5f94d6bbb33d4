"""This package reduces integer lattices and finds points near a goal. It knows no problem."""
