"""This package reasons in exact integers about which intervals to select.

The models and the solvers share it. A *selection* says which intervals are on. If its lowers add up
to L and its uppers to U, it can make every total from L to U, which is its *span*. So a solver
chooses only a selection, and the values follow from it.
"""
