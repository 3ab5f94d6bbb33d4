"""The problem, and the checks that turn a user's numbers into exact integers."""

from issp_ocean.problem.problem import Problem

__all__ = ["Problem"]
