"""Turn a constrained program into a BQM with no slack variables.

``prepare`` runs the steps. ``encode`` writes the variables as bits, ``mean_field`` estimates a
Lagrange multiplier for each constraint, ``weights`` adds a small square to each, and ``model`` sums
them up. ``subproblem`` and ``moves`` make smaller models around a known row of values, and
``exact`` makes a polynomial for the constraints that a square does not suit.
"""
