"""The HUBO, in which an interval's value is its select variable times an encoded integer."""

import itertools

import dimod
import numpy as np

from issp_ocean.models.options import MAX_HUBO_TERMS, Options
from issp_ocean.models.recipe import make_recipe
from issp_ocean.models.semi_integer import link_terms, select_label, value_terms
from issp_ocean.problem import Problem


def build_hubo(
    problem: Problem,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
    centre: int | None = None,
    penalty: float | None = None,
    link_penalty: float | None = None,
    max_terms: int = MAX_HUBO_TERMS,
) -> dimod.BinaryPolynomial:
    """Build the HUBO: ``-sum + penalty * range(sum)``, of degree four at most.

    Interval ``i`` has the value ``s_i * x_i``. The variable ``issp.select.i`` is ``s_i``, and
    the variables ``issp.value.i.*`` encode ``x_i`` in ``[l_i, u_i]``. The arguments are those of
    :func:`build_qubo`; here ``link_penalty`` weighs only the rule of ``one_hot`` or
    ``domain_wall``. For a sampler that takes no polynomial, see :func:`build_quadratized_hubo`.

    Examples:
        >>> poly = issp.build_hubo(issp.Problem([20, 30], [25, 34], 33))
        >>> print(poly.degree, dimod.ExactPolySolver().sample_poly(poly).first.energy)
        4 -33.0
    """
    options = Options(encoding, cap, range_penalty, centre, penalty, link_penalty, max_terms)
    recipe = make_recipe(problem, "hubo", options)
    first, second, scale = recipe.range.first, recipe.range.second, recipe.penalty
    values = {
        frozenset((select_label(x), label)): weight
        for x in recipe.integers
        for label, weight in value_terms(x, "value").items()
    }
    products = values | {frozenset([label]): w for label, w in recipe.range.slack.items()}
    weights = np.array(list(products.values()), dtype=float)
    # The upper triangle, row by row, is the order of itertools.combinations.
    pair_biases = np.outer(2 * scale * weights, weights)[np.triu_indices(len(weights), 1)]
    pair_terms = itertools.starmap(frozenset.union, itertools.combinations(products, 2))
    terms = itertools.chain(
        [((), scale * first * second)],
        ((term, scale * w * (w - first - second)) for term, w in products.items()),
        ((term, -w) for term, w in values.items()),
        (
            (term, recipe.link_penalty * w)
            for x in recipe.integers
            for term, w in link_terms(x, "value")
        ),
    )
    floats = ((term, float(bias)) for term, bias in terms)
    pairs = zip(pair_terms, pair_biases.tolist(), strict=True)
    return dimod.BinaryPolynomial(itertools.chain(floats, pairs), "BINARY")
