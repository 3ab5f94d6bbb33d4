"""The HUBO, in which an interval's value is its select variable times an encoded integer."""

import itertools
from collections.abc import Hashable, Iterable, Mapping

import dimod
import numpy as np

from issp_ocean.models.options import MAX_HUBO_TERMS, Options
from issp_ocean.models.semi_integer import select_label, value_terms
from issp_ocean.models.weights import energy_of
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
    With costs, give an annealer ``range_penalty="priced"``: only that one never takes slack.

    Examples:
        >>> poly = issp.build_hubo(issp.Problem([20, 30], [25, 34], 33))
        >>> print(poly.degree, dimod.ExactPolySolver().sample_poly(poly).first.energy)
        4 -33.0
    """
    options = Options(encoding, cap, range_penalty, centre, penalty, link_penalty, max_terms)
    return make_hubo(problem, options)


def make_hubo(problem: Problem, options: Options) -> dimod.BinaryPolynomial:
    energy = energy_of(problem, "hubo", options)
    first, second, scale = energy.square.first, energy.square.second, energy.square.weight

    def times_select(biases: Iterable[Mapping[str, float]]) -> dict[frozenset[str], float]:
        pairs = zip(map(select_label, energy.integers), biases, strict=True)
        return {frozenset((s, label)): w for s, terms in pairs for label, w in terms.items()}

    products = times_select(value_terms(x, "value") for x in energy.integers)
    products |= {frozenset([label]): w for label, w in energy.slack.items()}
    weights = np.array(list(products.values()), dtype=float)
    # The upper triangle, row by row, is the order of itertools.combinations.
    pair_biases = np.outer(2.0 * scale * weights, weights)[np.triu_indices(len(weights), 1)]
    pair_terms = itertools.starmap(frozenset.union, itertools.combinations(products, 2))
    terms = itertools.chain(
        [((), scale * first * second)],
        ((term, scale * w * (w - first - second)) for term, w in products.items()),
        times_select(energy.objective()).items(),
        energy.link_terms(),
        polynomial_terms(energy.rules).items(),
    )
    floats = ((term, float(bias)) for term, bias in terms)
    pairs = zip(pair_terms, pair_biases.tolist(), strict=True)
    return dimod.BinaryPolynomial(itertools.chain(floats, pairs), "BINARY")


def polynomial_terms(bqm: dimod.BinaryQuadraticModel) -> dict[tuple[Hashable, ...], float]:
    return {(v,): bias for v, bias in bqm.linear.items()} | dict(bqm.quadratic) | {(): bqm.offset}
