"""Take a user's CQM through presolve, encoding and weighting, without any sampling."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import dimod
import numpy as np

from issp_ocean.common.integers import Floats
from issp_ocean.composites.cqm.penalties.encode import Bits, Scheme, encode
from issp_ocean.composites.cqm.penalties.mean_field import mean_field
from issp_ocean.composites.cqm.penalties.model import Penalised
from issp_ocean.composites.cqm.penalties.subproblem import subproblem_around
from issp_ocean.composites.cqm.penalties.weights import Shapes, weigh
from issp_ocean.composites.cqm.program.bound import Bound, find_bound
from issp_ocean.composites.cqm.program.completion import find_coarse, find_continuous
from issp_ocean.composites.cqm.program.definitions import Definitions
from issp_ocean.composites.cqm.program.evaluate import Evaluator
from issp_ocean.composites.cqm.program.forms import Forms, Products
from issp_ocean.composites.cqm.program.presolve import presolve
from issp_ocean.composites.cqm.program.program import NOISE, Program, term_ranges
from issp_ocean.composites.cqm.program.read import ByLabel, Given, Merging, read, standard_form
from issp_ocean.composites.cqm.program.unbounded import bounded
from issp_ocean.polynomials.limits import ModelSize, check_size, dense_size

# The linear relaxation guides the search only if at most this share of the discrete variables is
# fractional there. A larger share would use it more often, but where it says little.
_MOST_FRACTIONAL = 0.25
# An objective whose terms are larger than this, or smaller than its inverse, is rescaled. That
# keeps its square far from overflow and underflow, yet leaves any usual model in the user's units.
_ORDINARY = 1e25
# The mean field's steps at each temperature. More give better multipliers, but a subproblem is
# built for nearly every call, so it gets fewer.
_STEPS, _STEPS_FOR_A_SUBPROBLEM = 12, 4


@dataclass(frozen=True)
class Prepared:
    """Holds a CQM in the forms that sampling needs, and what can be derived without a sampler.

    Attributes:
        given: The CQM as it was read into arrays.
        merging: How the user's constraints map to the program's, some of which merge several.
        program: The presolved program, with its objective divided by ``unit``.
        scheme: How variables are written as bits.
        whole: The whole program over bits, with its first multipliers and weights.
        unit: One unit of the program's objective, in the user's units.
        evaluate: The function that judges rows of values against the user's CQM.
    """

    given: Given
    merging: Merging
    program: Program
    scheme: Scheme
    whole: Penalised
    unit: float
    evaluate: Evaluator

    @cached_property
    def bound(self) -> Bound:
        """Return the lower bound from the linear relaxation, in the user's units."""
        return find_bound(_in_units(self.program, 1 / self.unit), self.merging, self.evaluate)

    @cached_property
    def definitions(self) -> Definitions:
        """Return the quadratic equalities that define an integer."""
        return Definitions.of(self.program)

    @cached_property
    def guide(self) -> Floats | None:
        """Return the linear relaxation's solution, or None if it is a poor place to search.

        It is poor if some constraint is quadratic, or if many discrete variables are fractional.
        """
        point, is_discrete = self.bound.point, self.program.is_open & ~self.scheme.is_continuous
        if point is None or self.program.constraints.sums.is_quadratic.any():
            return None
        undecided = np.count_nonzero((abs(point - np.rint(point)) > NOISE) & is_discrete)
        return point if undecided <= _MOST_FRACTIONAL * is_discrete.sum() else None

    @cached_property
    def reduced_costs(self) -> Floats:
        """Return what it costs to move each variable away from its value in :attr:`preferred`.

        The unit is the flip cost: what the squares charge for flipping a typical bit.
        """
        bits, costs = self.whole.bits, np.full(len(self.program.lower), np.inf)
        np.minimum.at(costs, bits.owners, abs(self.whole.field.reduced) / bits.shares)
        return np.where(np.isinf(costs), 0, costs) / self.whole.scale.flip

    @cached_property
    def preferred(self) -> Floats:
        """Return the variables' values when just the bits of negative reduced cost are set."""
        return self.whole.bits.decoder.values(self.whole.field.reduced[None] < 0).ravel()

    def kernel(self, most_bits: float) -> Penalised:
        """Return the kernel: the model of the variables of least reduced cost.

        It has as many variables as fit in ``most_bits``, which may be all of them. The others are
        fixed at their preferred values.
        """
        if len(self.whole.bits) <= most_bits:
            return self.whole
        anywhere = np.full(len(self.preferred), np.inf)
        scheme = self.scheme.within(int(most_bits))
        subproblem = subproblem_around(
            self.program, scheme, self.preferred, -self.reduced_costs, anywhere, int(most_bits)
        )
        return penalise(subproblem, scheme, _STEPS)

    def multipliers(self) -> dict[Hashable, float]:
        """Return the Lagrange multiplier of each of the user's constraints, by its label.

        It says about how much the objective falls as the constraint's right side rises by 1.
        """
        constraints, merging = self.whole.bits.constraints, self.merging
        by_origin = np.zeros(self.scheme.first_origin + len(self.program.lower))
        by_origin[constraints.origins] = self.unit * self.whole.field.multipliers
        is_made_into_clauses = np.bincount(constraints.origins, minlength=len(by_origin)) > 1
        by_origin[is_made_into_clauses] = 0
        multipliers = by_origin[merging.constraints]
        is_holding = np.where(multipliers > 0, merging.gives_greatest, merging.gives_least)
        multipliers = np.where(is_holding, merging.signs * multipliers, 0) + 0.0
        return ByLabel.of(self.given.constraint_labels, multipliers.tolist())

    def size_of(self, bits: Bits) -> ModelSize:
        """Return a bound on the size of the BQM, in which each constraint couples all its bits."""
        counts = np.diff(bits.constraints.sums.pattern().indptr).astype(float)
        pairs = counts @ (counts - 1) / 2 + len(bits.objective.products.biases)
        return ModelSize(len(bits), min(len(bits) + int(pairs), dense_size(len(bits)).terms))

    def check_size(self, bits: Bits) -> None:
        """Raise ModelTooLargeError if the bits' BQM would pass ``max_terms``, naming the cause."""
        counts = np.diff(bits.constraints.sums.pattern().indptr)
        advice = "Give max_variables"
        if (
            len(counts)
            and (origin := bits.constraints.origins[counts.argmax()]) in self.merging.constraints
        ):
            label = self.given.constraint_labels[self.merging.constraints.tolist().index(origin)]
            advice = f"Constraint {label!r} couples the most bits. {advice}"
        check_size("CQM's BQM", self.size_of(bits), self.scheme.max_terms, advice)


def prepare(
    cqm: dimod.ConstrainedQuadraticModel,
    encoding: str,
    cap: int | None,
    max_terms: int,
    fill: bool,
    is_whole_needed: bool,
) -> Prepared:
    """Read and presolve a CQM, write it as bits, and give it its first multipliers and weights.

    Args:
        cqm: The user's model.
        encoding: The name of the encoding for integers and reals.
        cap: The largest weight of the ``bounded`` encoding.
        max_terms: Refuse a model with more terms than this.
        fill: Whether LP completion will set the continuous variables after sampling.
        is_whole_needed: Whether the whole model will become one BQM, and not only parts of it.
    """
    given = read(cqm)
    program, merging = settle(given)
    first_origin = len(given.constraint_labels)
    is_continuous = find_continuous(program) if fill else np.zeros(len(program.lower), dtype=bool)
    scheme = Scheme(
        given.labels,
        encoding,
        cap,
        max_terms,
        is_continuous,
        find_coarse(program, is_continuous),
        first_origin,
    )
    if is_whole_needed:
        _check_widest(program, scheme)
    evaluate, unit = Evaluator(given, program.lower, program.upper), _unit_of(program)
    program = _in_units(program, unit)
    whole = penalise(program, scheme, _STEPS)
    return Prepared(given, merging, program, scheme, whole, unit, evaluate)


def _check_widest(program: Program, scheme: Scheme) -> None:
    """Raise ModelTooLargeError if a single variable's bits would make the BQM too large.

    A constraint couples all the bits of each of its variables, so this is known before any is made.
    """
    is_constrained = program.constraints.sums.pattern().sum(axis=0) > 0
    counts = np.where(is_constrained, scheme.counts(program), 0)
    if counts.any():
        widest = scheme.labels[int(counts.argmax())]
        advice = f"Variable {widest!r} takes the most bits. Narrow its bounds"
        check_size("CQM's BQM", dense_size(int(counts.max())), scheme.max_terms, advice)


def _unit_of(program: Program) -> float:
    """Return 1, or a power of two near the objective's size if that size is extreme."""
    _, lows, highs = term_ranges(program.objective, program.lower, program.upper)
    size = float((highs - lows).max(initial=0))
    if not size or 1 / _ORDINARY < size < _ORDINARY:
        return 1
    return 2.0 ** math.floor(math.log2(size))


def _in_units(program: Program, unit: float) -> Program:
    """Return the program with its objective and its soft weights divided by a unit."""
    objective, constraints = program.objective, program.constraints
    products = Products(*objective.products[:3], objective.products.biases / unit)
    return replace(
        program,
        objective=Forms(objective.constants / unit, objective.linear / unit, products),
        constraints=replace(constraints, soft_weights=constraints.soft_weights / unit),
    )


def settle(given: Given) -> tuple[Program, Merging]:
    """Return a CQM as a presolved program with finite bounds, and how its constraints merged."""
    program, merging = standard_form(given)
    return presolve(bounded(program, given.labels)), merging


def penalise(program: Program, scheme: Scheme, steps: int = _STEPS_FOR_A_SUBPROBLEM) -> Penalised:
    """Write a program as bits, and give each constraint a multiplier and a square.

    ``steps`` is the number of mean-field steps at each temperature.
    """
    return penalise_bits(encode(program, scheme), steps)


def penalise_bits(bits: Bits, steps: int = _STEPS_FOR_A_SUBPROBLEM) -> Penalised:
    """Give each constraint of a program over bits a multiplier and a square."""
    shapes, field = Shapes.of(bits), mean_field(bits, steps)
    return Penalised(bits, shapes, field, *weigh(bits, shapes, field))
