"""Build the QUBO, in which an interval's value is ``lower * select`` plus weighted bits."""

import dimod

from issp_ocean.models import exact_weights, priced_weights
from issp_ocean.models.encoded_intervals import Weights, encode_intervals
from issp_ocean.models.options import Options
from issp_ocean.polynomials.encodings import Term
from issp_ocean.polynomials.limits import MAX_TERMS
from issp_ocean.polynomials.quadratic import add_terms
from issp_ocean.polynomials.ranges import PRICED
from issp_ocean.polynomials.semi_integer import (
    SemiInteger,
    encoding_rule,
    product_ties,
    select_label,
    stray_bits,
    value_terms,
)
from issp_ocean.problem import Problem


def build_qubo(
    problem: Problem,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
    centre: float | None = None,
    penalty: float | None = None,
    link_penalty: float | None = None,
    max_terms: int = MAX_TERMS,
) -> dimod.BinaryQuadraticModel:
    """Build the QUBO: ``-sum + penalty * range(sum) + link_penalty * Σ (1 - s_i) * a_i``.

    Interval ``i`` has the value ``l_i * s_i + a_i``. The variable ``issp.select.i`` is ``s_i``,
    and the variables ``issp.add.i.*`` encode ``a_i`` in ``[0, u_i - l_i]``. The last term is the
    *link*, which charges for ``a_i`` in an interval that is not selected. Any rules add penalties
    too, and any costs are added to a multiple of the whole.

    By default the range penalty is centred on the closest total that a short exact search cannot
    rule out. If that search settles the best total, the ground states are the best answers. Give
    ``centre`` to choose the centre yourself. For a plain problem, which has the sense ``at_most``
    and no rule, cost, tolerance or negative number, giving a centre or a weight skips the search.
    For other problems the search still runs, since the default link weight depends on it.

    **With costs, give an annealer** ``range_penalty="priced"``. The energy is then ``cost - price *
    (sum - b) + penalty * (sum - b)^2`` plus links and rules, in your own units of cost and with no
    slack. Decode its samples with ``repair=True``. Nothing is promised of its ground state. The
    other range penalties do give the right ground states, but with weights so large that the costs
    are lost on an annealer. They count costs in the largest unit that keeps them all whole.

    Args:
        problem: The problem.
        encoding: ``binary``, ``unary``, ``one_hot``, ``domain_wall`` or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding. The default is ``sqrt(u_i - l_i)``.
        range_penalty: ``square``, ``unbalanced``, ``slack`` or ``priced``. Only ``slack`` is an
            inequality, whose ground state is right without the search. With costs and a tolerance
            that allows three totals or more, ``square`` and ``unbalanced`` take slack bits too,
            and only ``priced`` has none.
        centre: The total at which the range penalty is lowest. See :func:`build_range_penalty`. For
            ``unbalanced`` it may lie midway between two totals, which then both have the penalty 0.
        penalty: The weight of the range penalty. For a plain problem it is the weight of the links
            too, unless you give ``link_penalty``.
        link_penalty: The weight of the links, the encoding and the rules. Unless the model is
            priced, the default is such that no ground state breaks any of them.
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
        >>> print(dimod.ExactSolver().sample(issp.build_qubo(problem)).first.energy)
        -33.0
    """
    options = Options(encoding, cap, range_penalty, centre, penalty, link_penalty, max_terms)
    return make_qubo(problem, options)


def make_qubo(problem: Problem, options: Options) -> dimod.BinaryQuadraticModel:
    """Build the model of :func:`build_qubo` from an ``Options`` object."""
    integers = encode_intervals(problem, "qubo", options)
    if options.range_penalty == PRICED:
        weights = priced_weights.for_qubo(problem, integers, options)
    else:
        weights = exact_weights.for_qubo(problem, integers, options)

    return assemble(integers, weights, encoded_role="add", summed_role="add")


def assemble(
    integers: list[SemiInteger], weights: Weights, encoded_role: str, summed_role: str
) -> dimod.BinaryQuadraticModel:
    """Add up the terms of the QUBO or of the quadratized HUBO.

    A role is the word in a bit's label that says what the bit is for, such as ``add``.

    Args:
        integers: Each interval, encoded as bits.
        weights: The numbers in the formula.
        encoded_role: The role of the bits that must form a valid state of their encoding.
        summed_role: The role of the bits that count toward the total.
    """
    # value_i = l_i * s_i + a_i
    values = [value_terms(x, summed_role) for x in integers]

    # penalty * range(sum)
    total = {label: weight for value in values for label, weight in value.items()} | weights.slack
    bqm = weights.square.of(list(total), list(total.values()))

    # -sum, and any costs
    for x, value, fixed, rate in zip(integers, values, weights.fixed, weights.rates, strict=True):
        biases = {label: rate * weight for label, weight in value.items()}
        biases[select_label(x)] += fixed
        bqm.add_linear_from(biases.items())

    # link_penalty * (1 - s_i) * a_i, the encoding's rule, and any ties of products to bits
    terms: list[Term] = []
    for x, links in zip(integers, weights.links, strict=True):
        terms += encoding_rule(x, encoded_role, links.encoding)
        terms += stray_bits(x, summed_role, links.strays)
        if links.ties:
            terms += product_ties(x, links.ties)
    add_terms(bqm, terms)
    if weights.rules.num_variables or weights.rules.offset:
        bqm.update(weights.rules)
    return bqm
