"""The HUBO, in which an interval's value is its select variable times an encoded integer."""

import operator
from dataclasses import replace

import dimod

from issp_ocean.blocks.choices import PRICED
from issp_ocean.blocks.semi_integer import (
    SemiInteger,
    bit_labels,
    encoding_rule,
    select_label,
    value_terms,
)
from issp_ocean.models import exact_weights, priced_weights
from issp_ocean.models.options import Options
from issp_ocean.models.qubo import assemble
from issp_ocean.models.semi_integer import encode
from issp_ocean.polynomials.limits import MAX_HUBO_TERMS, MAX_TERMS
from issp_ocean.polynomials.polynomial import Polynomial, as_plain, binary, of_terms
from issp_ocean.polynomials.terms import CONSTANT, without_precision_warnings
from issp_ocean.problem import Problem


def build_hubo(
    problem: Problem,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
    centre: float | None = None,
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
    integers = encode(problem, "hubo", options)
    if options.range_penalty == PRICED:
        weights = priced_weights.for_hubo(problem, integers, options)
    else:
        weights = exact_weights.for_hubo(problem, integers, options)

    with without_precision_warnings():  # the weights have judged that
        selects = [binary(select_label(x)) for x in integers]
        values = [s * _encoded(x) for s, x in zip(selects, integers, strict=True)]
        slack = [weight * binary(label) for label, weight in weights.slack.items()]

        # penalty * range(sum)
        hubo = weights.square.of_polynomial(Polynomial() + sum(values + slack))

        # -sum, and any costs
        hubo += sum(map(operator.mul, values, weights.rates))
        hubo += sum(s * cost for s, cost in zip(selects, weights.fixed, strict=True) if cost)

        # the encoding's own rule; a bit counts only when selected, so it needs no link
        links = zip(integers, weights.links, strict=True)
        hubo += Polynomial(term for x, w in links for term in encoding_rule(x, "value", w.encoding))
        hubo += weights.rules

        # decode needs every variable, also one whose terms come to 0
        for x in integers:
            for label in value_terms(x, "value"):
                hubo.setdefault({select_label(x), label}, 0)
        for label in (*weights.slack, *weights.rules.variables):
            hubo.setdefault({label}, 0)
        return as_plain(hubo)


def _encoded(x: SemiInteger) -> Polynomial:
    """The lower, plus the weighted bits."""
    bits = zip(bit_labels(x, "value"), x.weights, strict=True)
    return of_terms({CONSTANT: x.lower} | {frozenset([label]): weight for label, weight in bits})


def build_quadratized_hubo(
    problem: Problem,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
    centre: float | None = None,
    penalty: float | None = None,
    link_penalty: float | None = None,
    tie_penalty: float | None = None,
    max_terms: int = MAX_TERMS,
) -> dimod.BinaryQuadraticModel:
    """Build the HUBO as a BQM, for samplers that take no polynomial.

    The sum is linear in the products ``select * bit``, so only those get a variable,
    ``issp.product.i.*``. Where each equals its product, the energy is the HUBO's. The arguments
    are those of :func:`build_qubo`. By default a product is tied only lightly to its bit, so
    that an annealer does about as well as on the QUBO, and no ground state breaks a product.
    ``link_penalty`` is one weight for every tie, which freezes an annealer far sooner, unless
    ``tie_penalty`` gives the ties a light weight of their own, as the default of 1 does. With
    costs, give an annealer ``range_penalty="priced"``, which has no slack and makes no such
    promise.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 33)
        >>> print(dimod.ExactSolver().sample(issp.build_quadratized_hubo(problem)).first.energy)
        -33.0
    """
    options = Options(encoding, cap, range_penalty, centre, penalty, link_penalty, max_terms)
    return make_quadratized_hubo(problem, replace(options, tie_penalty=tie_penalty))


def make_quadratized_hubo(problem: Problem, options: Options) -> dimod.BinaryQuadraticModel:
    integers = encode(problem, "quadratized_hubo", options)
    if options.range_penalty == PRICED:
        weights = priced_weights.for_quadratized_hubo(problem, integers, options)
    else:
        weights = exact_weights.for_quadratized_hubo(problem, integers, options)

    return assemble(integers, weights, bits="value", summed="product")
