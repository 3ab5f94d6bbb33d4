"""The constrained model, with native integers and no penalty."""

import dimod

from issp_ocean.errors import InputError
from issp_ocean.integers import exact_sum
from issp_ocean.models.algebra import FLOAT64_EXACT
from issp_ocean.models.labels import Label
from issp_ocean.models.options import MAX_TERMS
from issp_ocean.models.recipe import warn_if_inexact
from issp_ocean.models.size import check_size, model_size
from issp_ocean.problem import Problem


def build_cqm(problem: Problem, *, max_terms: int = MAX_TERMS) -> dimod.ConstrainedQuadraticModel:
    """Build the CQM: minimise ``-sum``, subject to ``sum <= target`` and ``a_i <= w_i * s_i``.

    Interval ``i``, of width ``w_i``, has the value ``l_i * s_i + a_i``. The variable
    ``issp.select.i`` is ``s_i``, and ``issp.amount.i`` is the integer ``a_i``, which a point does
    not need. The constraints are ``issp.target`` and ``issp.link.i``.

    Args:
        problem: The problem.
        max_terms: Refuse a model with more terms than this.

    Raises:
        ModelTooLargeError: Before anything is built.

    Warns:
        PrecisionWarning: If sums may not be exact in float64.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 39)
        >>> sampleset = dimod.ExactCQMSolver().sample_cqm(issp.build_cqm(problem))
        >>> print(issp.decode(problem, sampleset).first.total)
        34
    """
    advice = "Use solve(), which samples small parts of the problem"
    check_size("CQM", model_size(problem, "cqm"), max_terms, advice)
    widths = problem.upper - problem.lower
    if widths.max(initial=0) >= FLOAT64_EXACT:
        raise InputError(
            f"interval {widths.argmax()} is {widths.max()} wide, and dimod's integer variables "
            "stop at 2^53 - 1. Use solve() or build_window"
        )
    warn_if_inexact("CQM", max(exact_sum(problem.upper), problem.target))
    prefix = problem.prefix
    cqm = dimod.ConstrainedQuadraticModel()
    selects = [Label("select", index).text(prefix) for index in range(len(problem))]
    cqm.add_variables("BINARY", selects)
    terms = list(zip(selects, problem.lower.tolist(), strict=True))
    for index, width in enumerate(widths.tolist()):
        if width:
            amount = Label("amount", index).text(prefix)
            # dimod's conversion to a BQM refuses an integer that is only 0 or 1.
            cqm.add_variable("INTEGER" if width > 1 else "BINARY", amount, upper_bound=width)
            link = [(amount, 1), (selects[index], -width)]
            cqm.add_constraint_from_iterable(link, "<=", 0, label=f"{prefix}.link.{index}")
            terms.append((amount, 1))
    cqm.set_objective((label, -weight) for label, weight in terms)
    cqm.add_constraint_from_iterable(terms, "<=", problem.target, label=f"{prefix}.target")
    return cqm
