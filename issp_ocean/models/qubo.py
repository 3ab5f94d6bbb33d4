"""The QUBO, and the quadratized HUBO, which has the same dense part."""

import dimod

from issp_ocean.models.algebra import add_terms, product_model
from issp_ocean.models.energy import Energy
from issp_ocean.models.options import MAX_TERMS, Options
from issp_ocean.models.semi_integer import value_terms
from issp_ocean.models.weights import energy_of
from issp_ocean.problem import Problem


def build_qubo(
    problem: Problem,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
    centre: int | None = None,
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
    other models keep that promise, with weights so large that an annealer does not feel the costs,
    and they count costs in the largest unit that keeps them all whole.

    Args:
        problem: The problem.
        encoding: ``binary``, ``unary``, ``one_hot``, ``domain_wall`` or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding. The default is the root of the width.
        range_penalty: ``square``, ``unbalanced``, ``slack`` or ``priced``. Only ``slack`` is an
            inequality, whose ground state is right without the search. With costs and a tolerance
            that allows three totals or more, ``square`` and ``unbalanced`` take slack bits too,
            and only ``priced`` has none.
        centre: Where the square is lowest. See :func:`build_range_penalty`.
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


def build_quadratized_hubo(
    problem: Problem,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
    centre: int | None = None,
    penalty: float | None = None,
    link_penalty: float | None = None,
    max_terms: int = MAX_TERMS,
) -> dimod.BinaryQuadraticModel:
    """Build the HUBO as a BQM, for samplers that take no polynomial.

    The sum is linear in the products ``select * bit``, so only those get a variable,
    ``issp.product.i.*``. Where each equals its product, the energy is the HUBO's. The arguments
    are those of :func:`build_qubo`. By default a product is tied only lightly to its bit, so
    that an annealer does about as well as on the QUBO, and no ground state breaks a product.
    ``link_penalty`` is one weight for every tie, which freezes an annealer far sooner. With costs,
    give an annealer ``range_penalty="priced"``, which has no slack and makes no such promise.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 33)
        >>> print(dimod.ExactSolver().sample(issp.build_quadratized_hubo(problem)).first.energy)
        -33.0
    """
    options = Options(encoding, cap, range_penalty, centre, penalty, link_penalty, max_terms)
    return make_quadratized_hubo(problem, options)


def make_qubo(problem: Problem, options: Options) -> dimod.BinaryQuadraticModel:
    return _assemble(energy_of(problem, "qubo", options))


def make_quadratized_hubo(problem: Problem, options: Options) -> dimod.BinaryQuadraticModel:
    return _assemble(energy_of(problem, "quadratized_hubo", options))


def _assemble(energy: Energy) -> dimod.BinaryQuadraticModel:
    role, square = energy.role, energy.square
    terms = {label: w for x in energy.integers for label, w in value_terms(x, role).items()}
    terms |= energy.slack
    weights = list(terms.values())
    first, second = (square.first, weights), (square.second, weights)
    bqm = product_model(list(terms), first, second, square.weight)
    bqm.add_linear_from(item for biases in energy.objective() for item in biases.items())
    add_terms(bqm, energy.link_terms())
    if energy.rules.num_variables or energy.rules.offset:
        bqm.update(energy.rules)
    return bqm
