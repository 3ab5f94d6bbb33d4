"""Build the higher-order model (HUBO), and its reduction to a BQM.

In the HUBO, an interval's value is its select variable times an encoded integer. The quadratized
HUBO has one more variable for each product of a select variable and a bit.
"""

import operator
from dataclasses import replace

import dimod

from issp_ocean.models import exact_weights, priced_weights
from issp_ocean.models.encoded_intervals import encode_intervals
from issp_ocean.models.options import Options
from issp_ocean.models.qubo import assemble
from issp_ocean.polynomials.limits import MAX_HUBO_TERMS, MAX_TERMS
from issp_ocean.polynomials.polynomial import Polynomial, as_plain, binary, of_terms
from issp_ocean.polynomials.ranges import PRICED
from issp_ocean.polynomials.semi_integer import (
    SemiInteger,
    bit_labels,
    encoding_rule,
    select_label,
    value_terms,
)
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

    Interval ``i`` has the value ``s_i * x_i``. The variable ``issp.select.i`` is ``s_i``, and the
    variables ``issp.value.i.*`` encode ``x_i`` in ``[l_i, u_i]``. :func:`build_qubo` explains the
    options and their defaults in full. For a sampler that takes no polynomial, use
    :func:`build_quadratized_hubo`.

    Args:
        problem: The problem.
        encoding: ``binary``, ``unary``, ``one_hot``, ``domain_wall`` or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding.
        range_penalty: ``square``, ``unbalanced``, ``slack`` or ``priced``. With costs, give an
            annealer ``priced``, the only one that never takes slack bits.
        centre: The total at which the range penalty is lowest.
        penalty: The weight of the range penalty.
        link_penalty: The weight of the problem's rules, and of the rule that a ``one_hot`` or
            ``domain_wall`` integer must keep. The HUBO has no other links.
        max_terms: Refuse a model with more terms than this.

    Returns:
        A BINARY ``dimod.BinaryPolynomial``. Pass its samples to :func:`decode`.

    Raises:
        InputError: If an option is invalid, or does not suit the problem.
        ModelTooLargeError: If the model would pass ``max_terms``. Nothing is built first.

    Warns:
        PrecisionWarning: If energies may not be exact in float64.

    Examples:
        >>> poly = issp.build_hubo(issp.Problem([20, 30], [25, 34], 33))
        >>> print(poly.degree, dimod.ExactPolySolver().sample_poly(poly).first.energy)
        4 -33.0
    """
    options = Options(encoding, cap, range_penalty, centre, penalty, link_penalty, max_terms)
    return make_hubo(problem, options)


def make_hubo(problem: Problem, options: Options) -> dimod.BinaryPolynomial:
    """Build the model of :func:`build_hubo` from an ``Options`` object."""
    integers = encode_intervals(problem, "hubo", options)
    if options.range_penalty == PRICED:
        weights = priced_weights.for_hubo(problem, integers, options)
    else:
        weights = exact_weights.for_hubo(problem, integers, options)

    with without_precision_warnings():  # working out the weights has warned already
        selects = [binary(select_label(x)) for x in integers]
        values = [s * _as_polynomial(x) for s, x in zip(selects, integers, strict=True)]
        slack = [weight * binary(label) for label, weight in weights.slack.items()]

        # penalty * range(sum)
        hubo = weights.square.of_polynomial(Polynomial() + sum(values + slack))

        # -sum, and any costs
        hubo += sum(map(operator.mul, values, weights.rates))
        hubo += sum(s * cost for s, cost in zip(selects, weights.fixed, strict=True) if cost)

        # The encodings' rules. Bits count only in a selected interval, so they need no link.
        links = zip(integers, weights.links, strict=True)
        hubo += Polynomial(term for x, w in links for term in encoding_rule(x, "value", w.encoding))
        hubo += weights.rules

        # The decoder needs every variable, even one whose terms cancel.
        for x in integers:
            for label in value_terms(x, "value"):
                hubo.setdefault({select_label(x), label}, 0)
        for label in (*weights.slack, *weights.rules.variables):
            hubo.setdefault({label}, 0)
        return as_plain(hubo)


def _as_polynomial(x: SemiInteger) -> Polynomial:
    """Return an interval's value when it is selected: its lower bound plus its weighted bits."""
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
    ``issp.product.i.*``. Where each such variable equals its product, the energy is the HUBO's. By
    default each is tied only lightly to its product, so that an annealer does about as well as on
    the QUBO, and yet no ground state breaks a tie. :func:`build_qubo` explains the shared options
    and their defaults in full.

    Args:
        problem: The problem.
        encoding: ``binary``, ``unary``, ``one_hot``, ``domain_wall`` or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding.
        range_penalty: ``square``, ``unbalanced``, ``slack`` or ``priced``. With costs, give an
            annealer ``priced``, which has no slack bits but promises nothing of its ground state.
        centre: The total at which the range penalty is lowest.
        penalty: The weight of the range penalty.
        link_penalty: The weight of the links, the encoding and the rules. Without ``tie_penalty``
            every tie has this weight, which freezes an annealer far sooner than the default does.
        tie_penalty: A separate, light weight for the ties. The default model has 1. It is refused
            for ``one_hot`` and for a priced model.
        max_terms: Refuse a model with more terms than this.

    Returns:
        A BINARY ``dimod.BinaryQuadraticModel``. Pass its samples to :func:`decode`.

    Raises:
        InputError: If an option is invalid, or does not suit the problem.
        ModelTooLargeError: If the model would pass ``max_terms``. Nothing is built first.

    Warns:
        PrecisionWarning: If energies may not be exact in float64.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 33)
        >>> print(dimod.ExactSolver().sample(issp.build_quadratized_hubo(problem)).first.energy)
        -33.0
    """
    options = Options(encoding, cap, range_penalty, centre, penalty, link_penalty, max_terms)
    return make_quadratized_hubo(problem, replace(options, tie_penalty=tie_penalty))


def make_quadratized_hubo(problem: Problem, options: Options) -> dimod.BinaryQuadraticModel:
    """Build the model of :func:`build_quadratized_hubo` from an ``Options`` object."""
    integers = encode_intervals(problem, "quadratized_hubo", options)
    if options.range_penalty == PRICED:
        weights = priced_weights.for_quadratized_hubo(problem, integers, options)
    else:
        weights = exact_weights.for_quadratized_hubo(problem, integers, options)

    return assemble(integers, weights, encoded_role="value", summed_role="product")
