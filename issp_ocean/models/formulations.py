"""Look up a formulation by its name, to build its model or to report its default weights."""

from collections.abc import Callable
from typing import Any

from issp_ocean.models import exact_weights, priced_weights
from issp_ocean.models.centre import window_of
from issp_ocean.models.cqm import make_cqm
from issp_ocean.models.encoded_intervals import encode_intervals
from issp_ocean.models.hubo import make_hubo, make_quadratized_hubo
from issp_ocean.models.lattice import make_lattice
from issp_ocean.models.nl import make_nl
from issp_ocean.models.options import Options
from issp_ocean.models.qubo import make_qubo
from issp_ocean.models.window import make_window
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem

# The function that builds each formulation's model.
MAKERS: dict[str, Callable[[Problem, Options], Any]] = {
    "window": make_window,
    "lattice": make_lattice,
    "qubo": make_qubo,
    "hubo": make_hubo,
    "quadratized_hubo": make_quadratized_hubo,
    "cqm": make_cqm,
    "nl": make_nl,
}


def default_weights(
    problem: Problem,
    formulation: str = "window",
    *,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
) -> dict[str, Any]:
    """Return the builder's keywords that reproduce the default weights, to report or to sweep.

    If you change one keyword and pass them all, the other weights stay as they were. A weight that
    is not a single number is left out, so the builder still derives it. That applies to the
    ``link_penalty`` of a problem with rules, and to all but the ``penalty`` of a priced model.

    Args:
        problem: The problem.
        formulation: ``window``, ``lattice``, ``qubo``, ``hubo``, ``quadratized_hubo``, ``cqm`` or
            ``nl``.
        encoding: How integers are written as bits. See :func:`build_qubo`.
        cap: The largest weight of the ``bounded`` encoding.
        range_penalty: The penalty on the total. See :func:`build_qubo`.

    Returns:
        A dict of keywords, which includes the options that you gave. It is empty for ``cqm`` and
            ``nl``, which have no weights.

    Raises:
        InputError: If an option is invalid, or has no meaning for the formulation.
        ModelTooLargeError: If the QUBO or HUBO would pass the builder's default ``max_terms``.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 39)
        >>> weights = issp.default_weights(problem, "qubo")
        >>> weights
        {'penalty': 2, 'centre': 34, 'link_penalty': 6}
        >>> issp.build_qubo(problem, **weights) == issp.build_qubo(problem)
        True
    """
    check_problem(problem)
    options, has_costs = Options(encoding, cap, range_penalty), problem.costs is not None
    options.check_for(formulation, has_costs)
    given = {} if formulation == "window" else options.given()
    if formulation in ("cqm", "nl"):
        return {}
    if options.is_priced(formulation, has_costs):
        return given | {"penalty": priced_weights.default_penalty(problem)}
    if formulation in ("window", "lattice"):
        return dict(zip(("at_least", "at_most"), window_of(problem, options), strict=True))
    integers = encode_intervals(problem, formulation, options)
    return given | exact_weights.default_keywords(problem, integers, options, formulation)
