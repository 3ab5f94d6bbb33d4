"""Exact-integer reasoning about which intervals to select, shared by the models and solvers.

A selection with lowers that add up to L and uppers that add up to U can make every total from
L to U. It is feasible when L <= T, and then worth min(U, T).
"""
