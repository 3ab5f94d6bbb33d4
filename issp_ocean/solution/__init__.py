"""The result: a checked answer, its job or its failure, and the ways to show it."""

from issp_ocean.selection.standing import Progress  # the first pickles look for it here
from issp_ocean.solution.failures import Interrupted, SamplerError
from issp_ocean.solution.solution import Solution

__all__ = ["Interrupted", "Progress", "SamplerError", "Solution"]
