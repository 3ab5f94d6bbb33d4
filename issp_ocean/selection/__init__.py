"""Exact-integer reasoning about which intervals to select, shared by the models and solvers.

A selection with lowers that add up to L and uppers that add up to U can make every total from
L to U: that is its span. So a solver chooses only a selection, and the values follow from it.
"""
