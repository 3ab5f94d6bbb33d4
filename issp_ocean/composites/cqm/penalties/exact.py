"""Write the whole model as a polynomial, with exact penalties for clauses and quadratic equalities.

A square is the wrong shape for a clause such as ``x + y + z >= 1``, since it prefers one allowed
sum to the others. And the BQM squares only the tangent of a quadratic sum, which misses its
products. So a quadratic inequality on a few bits, such as ``(a - b)^2 >= 1``, counts as a clause
here too. The exact penalties have a higher degree, but the child sampler gets only quadratic
subproblems of the polynomial.
"""

from dataclasses import replace

import dimod
import numpy as np

from issp_ocean.common.integers import Bools, Ints
from issp_ocean.composites.cqm.penalties.model import Penalised, model
from issp_ocean.composites.cqm.program.forms import Forms
from issp_ocean.composites.cqm.program.program import NOISE
from issp_ocean.polynomials.operands import terms_of
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import CONSTANT, Terms, add_to, product, scaled

# The most bits in a clause that gets an exact penalty. Each further bit can double its terms.
_MOST_LITERALS = 8
# The most terms in the polynomial. A larger one would make each subproblem slow to extract.
_MOST_TERMS = 50_000
# A violation by one step costs this many times what flipping one bit can gain. It must pass 1 for
# the constraint to hold, but much more would hide the objective from an annealer.
_WEIGHT = 1.25


def needs_exact_polynomial(whole: Penalised, size: int) -> bool:
    """Return whether the polynomial is small enough, and worth separate calls to the sampler.

    ``whole`` is the model of the whole program, and ``size`` the number of terms in its BQM.
    """
    is_clause, is_quadratic = _is_clause(whole), _is_quadratic_equality(whole)
    sums = whole.bits.constraints.sums
    size += (2.0 ** _bit_counts(sums)[is_clause]).sum()
    size += (_term_counts(sums)[is_quadratic] ** 2).sum() / 2
    inexact_in_the_bqm = np.count_nonzero(~whole.shapes.is_choice)
    makes_most_exact = 2 * (is_clause | is_quadratic).sum() >= max(1, inexact_in_the_bqm)
    if size > _MOST_TERMS or not makes_most_exact:
        return False
    # The polynomial keeps the first multipliers of the other constraints, and never corrects them.
    # If one of those binds, every read of the polynomial may break it. That risk is worth taking
    # only where the constraints that get exact penalties are themselves hard to satisfy.
    is_other = whole.bits.constraints.is_hard & ~is_clause & ~whole.shapes.is_choice
    does_another_bind = whole.field.multipliers[is_other].any()
    return bool(is_quadratic.any() or not does_another_bind or not _are_easy(whole, is_clause))


def exact_polynomial(whole: Penalised) -> TermTable:
    """Return the model with exact penalties, as a table that labels each bit by its number."""
    constraints, bits = whole.bits.constraints, whole.bits
    sums, is_clause = constraints.sums, _is_clause(whole)
    is_made_exact = is_clause | _is_quadratic_equality(whole)
    penalties = whole.penalties
    others = replace(
        penalties,
        multipliers=np.where(is_made_exact, 0, penalties.multipliers),
        weights=np.where(is_made_exact, 0, penalties.weights),
    )
    bqm = model(replace(whole, penalties=others))
    terms = terms_of(
        bqm.relabel_variables({v: k for k, v in enumerate(bits.labels)}, inplace=False)
    )
    gains = abs(bits.objective.linear.toarray()[0])
    gains += abs(bits.objective.couplings(np.ones(1))).sum(axis=1)
    gains = np.maximum(gains, whole.field.typical)
    for k in np.flatnonzero(is_made_exact):
        form = _terms_of(sums.where(np.arange(len(sums)) == k))
        weight = _WEIGHT * max(gains[bit] for term in form for bit in term)
        if is_clause[k]:
            penalty = _violation_indicator(form, constraints.least[k], constraints.greatest[k])
        else:
            step = min(map(abs, form.values()))
            form[CONSTANT] = -constraints.least[k]
            penalty = product(form, form, dimod.BINARY, 1 / step**2)
        add_to(terms, scaled(penalty, weight))
    return TermTable.of(terms, dimod.BINARY)


def _violation_indicator(form: Terms, least: float, greatest: float) -> Terms:
    """Return the polynomial that is 1 where a form of a few bits is out of range, and else 0."""
    bits = sorted(CONSTANT.union(*form), key=repr)
    # A state is given by the bits that are set. Each comes after all of its subsets.
    states = [CONSTANT]
    for bit in bits:
        states += [state | {bit} for state in states]
    totals = np.array([sum(form[term] for term in form if term <= state) for state in states])
    biases = ((totals < least - NOISE) | (totals > greatest + NOISE)).astype(int)
    for place in range(len(bits)):  # The Möbius transform turns values into coefficients.
        halves = biases.reshape(-1, 2, 2**place)
        halves[:, 1] -= halves[:, 0]
    return {state: bias for state, bias in zip(states, biases.tolist(), strict=True) if bias}


def _is_clause(whole: Penalised) -> Bools:
    """Mark the short hard inequalities that are quadratic, or forbid only an extreme sum."""
    constraints, shapes = whole.bits.constraints, whole.shapes
    forbids_an_end = np.isclose(
        (shapes.least - shapes.lowest).clip(min=0) + (shapes.highest - shapes.greatest).clip(min=0),
        shapes.steps,
        atol=0,
    )
    is_short = _bit_counts(constraints.sums) <= _MOST_LITERALS
    suits_no_square = constraints.sums.is_quadratic | (forbids_an_end & (shapes.steps > 0))
    is_clause = constraints.is_hard & suits_no_square & ~shapes.is_exact
    return np.asarray(is_clause & is_short & np.isinf(shapes.greatest - shapes.least))


def _is_quadratic_equality(whole: Penalised) -> Bools:
    """Mark the hard quadratic equalities."""
    constraints = whole.bits.constraints
    is_equality = constraints.least == constraints.greatest
    return np.asarray(constraints.is_hard & constraints.sums.is_quadratic & is_equality)


def _are_easy(whole: Penalised, is_clause: Bools) -> bool:
    """Return whether clearing every bit, or setting every bit, satisfies all of the clauses."""
    clauses, count = whole.bits.constraints.where(is_clause), len(whole.bits)
    violations = clauses.violations(clauses.sums.at(np.array([np.zeros(count), np.ones(count)])))
    return bool((violations <= NOISE).all(axis=1).any())


def _bit_counts(sums: Forms) -> Ints:
    return np.asarray(np.diff(sums.pattern().indptr))


def _term_counts(sums: Forms) -> Ints:
    in_products = np.bincount(sums.products.forms, minlength=len(sums))
    return np.asarray(np.diff(sums.linear.indptr) + in_products)


def _terms_of(form: Forms) -> Terms:
    """Return a single quadratic form as the terms of a polynomial, without its constant."""
    _, columns, values = (x.tolist() for x in form.entries)
    _, firsts, seconds, biases = (x.tolist() for x in form.products)
    members = [*zip(columns, strict=True), *zip(firsts, seconds, strict=True)]
    return dict(zip(map(frozenset, members), values + biases, strict=True))
