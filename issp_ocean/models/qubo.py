"""The QUBO, in which an interval's value is its lower times a select variable, plus some bits."""

import dimod

from issp_ocean.blocks.choices import PRICED
from issp_ocean.blocks.semi_integer import (
    SemiInteger,
    encoding_rule,
    product_ties,
    stray_bits,
    value_terms,
)
from issp_ocean.models import exact_weights, priced_weights
from issp_ocean.models.options import Options
from issp_ocean.models.semi_integer import Weights, encode
from issp_ocean.polynomials.limits import MAX_TERMS
from issp_ocean.polynomials.quadratic import Term, add_terms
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
    and the variables ``issp.add.i.*`` encode ``a_i`` in ``[0, u_i - l_i]``. Rules join the links,
    and costs are added to a multiple of all this.

    By default the range penalty is centred on the closest total that a short exact search cannot
    rule out. If that search settles the best total, the ground states are the best answers. Give
    ``centre``, or for a plain problem any weight, to have the model without it.

    **With costs, give an annealer** ``range_penalty="priced"``. The energy is then ``cost - price *
    (sum - b) + penalty * (sum - b)^2`` plus links and rules, in your own units of cost and with no
    slack. Decode its samples with ``repair=True``. Nothing is promised of its ground state. The
    other models keep that promise, with weights so large that the costs are lost on an annealer,
    and they count costs in the largest unit that keeps them all whole.

    Args:
        problem: The problem.
        encoding: ``binary``, ``unary``, ``one_hot``, ``domain_wall`` or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding. The default is the root of the width.
        range_penalty: ``square``, ``unbalanced``, ``slack`` or ``priced``. Only ``slack`` is an
            inequality, whose ground state is right without the search. With costs and a tolerance
            that allows three totals or more, ``square`` and ``unbalanced`` take slack bits too,
            and only ``priced`` has none.
        centre: Where the square is lowest. See :func:`build_range_penalty`. For ``unbalanced`` it
            may
            lie midway between two totals, which then both have the penalty 0.
        penalty: The weight of the range penalty. For a plain problem it is that of the links too,
            unless that is given.
        link_penalty: The weight of the links, the encoding and the rules. Unless the model is
            priced, the default is such that no ground state breaks any of them.
        max_terms: Refuse a model with more terms than this.

    Raises:
        ModelTooLargeError: Before anything is built.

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
    integers = encode(problem, "qubo", options)
    if options.range_penalty == PRICED:
        weights = priced_weights.for_qubo(problem, integers, options)
    else:
        weights = exact_weights.for_qubo(problem, integers, options)

    return assemble(integers, weights, bits="add", summed="add")


def assemble(
    integers: list[SemiInteger], weights: Weights, bits: str, summed: str
) -> dimod.BinaryQuadraticModel:
    """``bits`` is the role of those that keep the encoding, and ``summed`` of those that count."""
    # value_i = l_i * s_i + a_i
    values = [value_terms(x, summed) for x in integers]

    # penalty * range(sum)
    total = {label: weight for value in values for label, weight in value.items()} | weights.slack
    bqm = weights.square.of(list(total), list(total.values()))

    # -sum, and any costs
    for biases in weights.objective(integers, values):
        bqm.add_linear_from(biases.items())

    # link_penalty * (1 - s_i) * a_i, the encoding's own rule, and any ties of products to bits
    terms: list[Term] = []
    for x, links in zip(integers, weights.links, strict=True):
        terms += encoding_rule(x, bits, links.encoding)
        terms += stray_bits(x, summed, links.strays)
        terms += product_ties(x, links.ties) if links.ties else ()
    add_terms(bqm, terms)
    if weights.rules.num_variables or weights.rules.offset:
        bqm.update(weights.rules)
    return bqm
