"""The window model: one variable for each interval, no slack, no encoding and no weight."""

import dimod

from issp_ocean.errors import InputError, check_whole
from issp_ocean.integers import exact_sum
from issp_ocean.models.algebra import product_model
from issp_ocean.models.labels import Label
from issp_ocean.models.options import MAX_TERMS
from issp_ocean.models.recipe import warn_if_inexact
from issp_ocean.models.size import check_size, dense_size
from issp_ocean.problem import Problem
from issp_ocean.selection.walk import Core


def build_window(
    problem: Problem, *, at_least: int | None = None, max_terms: int = MAX_TERMS
) -> dimod.BinaryQuadraticModel:
    """Build the window model, ``(target - L) * (at_least - U)``.

    ``L`` and ``U`` add up the lowers and the uppers of the intervals whose variable
    ``issp.window.i`` is 1. The energy is at most 0 exactly when that selection is feasible and
    worth ``at_least`` or more. Lower energy does not mean a better total, so :func:`decode` all
    the samples.

    Args:
        problem: The problem.
        at_least: The total to reach, in steps. The default is the target.
        max_terms: Refuse a model with more terms than this.

    Raises:
        ModelTooLargeError: Before anything is built.

    Warns:
        PrecisionWarning: If energies may not be exact in float64.

    Examples:
        >>> bqm = issp.build_window(issp.Problem([20, 30], [25, 34], 33))
        >>> print(bqm.energy({"issp.window.0": 0, "issp.window.1": 1}))
        -3.0
    """
    target = problem.target
    at_least = target if at_least is None else check_whole("at_least", at_least)
    if at_least > target:
        raise InputError(f"at_least must be at most the target {target}, not {at_least}")
    advice = "Use solve(), which samples small parts of the problem, or build_cqm"
    check_size("window model", dense_size(len(problem)), max_terms, advice)
    low, high = exact_sum(problem.lower), exact_sum(problem.upper)
    scale = max(target * at_least + low * high, target * high + at_least * low)
    warn_if_inexact("window model", scale)
    labels = [Label("window", index).text(problem.prefix) for index in range(len(problem))]
    lower, upper = problem.lower.tolist(), problem.upper.tolist()
    return product_model(labels, (target, lower), (at_least, upper))


def build_core_window(core: Core, target: int, at_least: int) -> dimod.BinaryQuadraticModel:
    """The window model of a core. Variable ``k`` is 1 to make move ``k``."""
    return product_model(
        range(len(core.moves)),
        (target - core.low, core.low_change.tolist()),
        (at_least - core.high, core.high_change.tolist()),
    )
