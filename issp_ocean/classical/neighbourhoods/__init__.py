"""Choose the neighbourhoods of a large-neighbourhood search, small enough for any sampler.

A neighbourhood is a few moves from one selection of intervals. ``walk`` picks neighbourhoods that
bring the total closer, ``descent`` picks ones that lower the cost, and ``lattice_walk`` picks ones
for very large numbers. Nothing here solves a neighbourhood: a sampler does that, or the exact
solver's enumeration.
"""
