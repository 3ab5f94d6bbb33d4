"""A randomised local search, whose neighbourhoods are small enough for any sampler.

A neighbourhood is a core: a few moves from one selection. A walk picks cores that bring the total
closer, and a descent picks those that lower the cost. Neither solves a core: a sampler does, or
the exact solver's enumeration.
"""
