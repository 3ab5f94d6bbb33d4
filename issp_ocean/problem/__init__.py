"""Define problems and solutions, with a user's numbers checked and held as exact integers."""

from issp_ocean.problem.problem import Problem

__all__ = ["Problem"]
