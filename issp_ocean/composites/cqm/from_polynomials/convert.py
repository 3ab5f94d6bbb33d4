"""Define :func:`poly_to_cqm`, which writes a constrained model of any degree as a plain CQM."""

from collections.abc import Hashable, Mapping
from typing import Any

import dimod

from issp_ocean.composites.cqm.from_polynomials.draft import Draft, Row
from issp_ocean.composites.cqm.from_polynomials.integers import merge_integers
from issp_ocean.composites.cqm.from_polynomials.invert import ConstrainedInverter
from issp_ocean.composites.cqm.from_polynomials.limits import Written, restate
from issp_ocean.composites.cqm.from_polynomials.products import (
    absorb_selectors,
    add_parity,
    make_quadratic,
    write_clauses,
)
from issp_ocean.errors import InputError
from issp_ocean.polynomials.constraints import check_constraints
from issp_ocean.polynomials.operands import MODELS, terms_of
from issp_ocean.polynomials.polynomial import Polynomial
from issp_ocean.polynomials.quadratize import Monomial, in_bits
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import CONSTANT, Terms, is_number, without_precision_warnings


def poly_to_cqm(
    objective: Any, constraints: Any = ()
) -> tuple[dimod.ConstrainedQuadraticModel, ConstrainedInverter]:
    """Write a polynomial and constraints on polynomials as a plain CQM, with no weight to choose.

    The polynomials may have any degree, and are all binary or all spin. The CQM suits
    :class:`SlackFreeComposite`, :func:`cqm_to_bqm` and Leap's CQM solver. Its variables differ
    from the polynomials', so read its samples only through ``invert``. As ``initial_states``, pass
    rows from before ``invert``.

    The conversion does no search. Spins become bits with the same labels, and a product of five
    spins or more becomes a parity constraint. A clause such as ``(1 - x) * y * z == 0`` becomes a
    linear constraint. Three steps follow, none of which changes the feasible energies:

    1. Bits that appear only through their weighted sum become one integer, such as ``n.steps``,
       which counts up from the lower bound of ``n``. They stay bits if you also use one of them
       alone, or if the integer is cubed.
    2. A variable that appears only times a bit, as ``v`` does in ``s * v``, stands for that
       product, and is held to 0 while ``s`` is 0. So a sum of such products becomes linear.
    3. The commonest pair of factors becomes a variable ``y``, with the constraint
       ``a * b - y == 0``, until everything is quadratic. A product with an integer also gets
       McCormick's linear inequalities.

    dimod lets a sum pass its limit by a millionth of that limit. Where that could admit a wrong
    row, the CQM has the limit on the left side, and the constraint may be rescaled. An equality in
    decimals is scaled to integers. The Lagrange multipliers that :class:`SlackFreeComposite`
    reports in ``info["prices"]`` refer to the constraints as the CQM has them.

    Args:
        objective: The polynomial to minimise. A binary or spin model of dimod's, or a number, will
            also do.
        constraints: Comparisons such as ``total <= 100``, in a dict by name or in a list. Those in
            a list are named ``c0``, ``c1`` and so on. For an integer ``n`` whose encoding is
            ``one_hot`` or ``domain_wall``, include ``n.penalty() == 0``. Include it also for
            every :func:`semi_integer`, whatever its encoding.

    Returns:
        The CQM, and a function ``invert``, which can be pickled. It turns a sample of the CQM into
        one of the polynomials, or a sample set into one with the objective's exact energies and
        with ``is_feasible`` and ``is_satisfied`` for the constraints that were given.

    Raises:
        InputError: If the objective is no polynomial, a constraint is no comparison, vartypes are
            mixed, or a product of integers can pass 2^53.

    Warns:
        PrecisionWarning: If the CQM is not exact in float64.

    Examples:
        >>> x, y, z = map(issp.binary, "xyz")
        >>> cqm, invert = issp.poly_to_cqm(-x - 2 * y - 4 * z, {"apart": x * y * z == 0})
        >>> rows = invert(dimod.ExactCQMSolver().sample_cqm(cqm))
        >>> print(rows.filter(lambda row: row.is_feasible).first.energy)
        -6.0
    """
    with without_precision_warnings():  # the finished CQM is checked instead
        objective, constraints = _check_objective(objective), check_constraints(constraints)
    sides = {f"the constraint {name!r}": constraint.lhs for name, constraint in constraints.items()}
    vartype = _shared_vartype({"the objective": objective} | sides)
    terms = terms_of(objective)
    limits, written = {}, {}
    for name, constraint in constraints.items():
        limits[name], written[name] = restate(name, constraint)
    labels = sorted(CONSTANT.union(*terms, *(x for side in sides.values() for x in side)), key=repr)

    if None in labels or None in constraints:
        raise InputError("dimod does not take None as the label of a variable or a constraint")

    draft = _draft_in_bits(labels, vartype, terms, written)
    write_clauses(draft)
    integers = merge_integers(draft)
    absorb_selectors(draft)
    make_quadratic(draft)
    return draft.to_cqm(), ConstrainedInverter(
        labels,
        vartype.name,
        terms,
        {name: (x.terms, x.least, x.greatest) for name, x in limits.items()},
        [(x.label, x.weights, x.is_one_hot) for x in integers],
    )


def _check_objective(objective: Any) -> Polynomial:
    """Return the objective as a polynomial, or raise InputError if it is no model or number."""
    if is_number(objective):
        return Polynomial({(): objective})
    if not isinstance(objective, MODELS):
        raise InputError(
            f"the objective must be a polynomial or a number, not {type(objective).__name__}. "
            "It comes first, as in poly_to_cqm(-total, [total <= 100]), and may be 0"
        )
    return Polynomial(objective)


def _shared_vartype(polynomials: Mapping[str, Polynomial]) -> dimod.Vartype:
    """Return the vartype of the polynomials, which are given by their names for an error."""
    # A constant suits either vartype.
    names = {poly.vartype: name for name, poly in polynomials.items() if any(poly)}
    if len(names) > 1:
        raise InputError(
            f"{names[dimod.BINARY]} is BINARY and {names[dimod.SPIN]} is SPIN; convert one first, "
            "with to_binary() or to_spin()"
        )
    return next(iter(names), dimod.BINARY)


def _draft_in_bits(
    labels: list[Hashable],
    vartype: dimod.Vartype,
    objective: Terms,
    constraints: Mapping[Hashable, Written],
) -> Draft:
    """Return the model over numbered bits, where a spin is ``2 * bit - 1``."""
    draft = Draft(labels, constraints)
    number_of = {label: number for number, label in enumerate(labels)}
    long_products = []
    for name, (terms, sense, rhs) in [(None, (objective, None, 0)), *constraints.items()]:
        table = TermTable.of(terms, vartype)
        sparse, left_out = in_bits(table, [number_of[label] for label in table.variables])
        long_products += [(len(draft.rows), spins, bias) for spins, bias in left_out.items()]
        draft.add_row(Row(name, sparse, sense, rhs))
    parities: dict[Monomial, int] = {}
    for row, spins, bias in long_products:
        if spins not in parities:
            parities[spins] = add_parity(draft, spins)
        draft.add_term(row, [], bias)
        draft.add_term(row, [parities[spins]], -2 * bias)
    return draft
