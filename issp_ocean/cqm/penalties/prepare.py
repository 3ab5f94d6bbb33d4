"""From a user's CQM to its first model, with no sampling."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import dimod
import numpy as np

from issp_ocean.blocks.size import ModelSize, check_size, dense_size
from issp_ocean.cqm.penalties.encode import Bits, Scheme, encode
from issp_ocean.cqm.penalties.mean_field import mean_field
from issp_ocean.cqm.penalties.model import Penalised
from issp_ocean.cqm.penalties.subproblem import subproblem_around
from issp_ocean.cqm.penalties.weights import Shapes, weigh
from issp_ocean.cqm.program.bound import Bound, find_bound
from issp_ocean.cqm.program.completion import find_coarse, find_continuous
from issp_ocean.cqm.program.evaluate import Evaluator
from issp_ocean.cqm.program.forms import Forms, Products
from issp_ocean.cqm.program.presolve import presolve
from issp_ocean.cqm.program.program import NOISE, Program, term_ranges
from issp_ocean.cqm.program.read import ByLabel, Given, Merging, read, standard_form
from issp_ocean.cqm.program.unbounded import bounded
from issp_ocean.integers import Floats

_MOST_FRACTIONAL = 0.25
_ORDINARY = 1e25
_STEPS, _STEPS_FOR_A_SUBPROBLEM = 12, 4  # of the mean field, at each temperature


@dataclass(frozen=True)
class Prepared:
    given: Given
    merging: Merging
    program: Program
    scheme: Scheme
    whole: Penalised
    unit: float  # of the program's energies, in the user's own
    evaluate: Evaluator

    @cached_property
    def bound(self) -> Bound:
        return find_bound(_in_units(self.program, 1 / self.unit), self.merging, self.evaluate)

    @cached_property
    def guide(self) -> Floats | None:
        """The linear relaxation's point, unless it ignores products or leaves much undecided."""
        point, is_discrete = self.bound.point, self.program.is_open & ~self.scheme.is_continuous
        if point is None or self.program.constraints.sums.is_quadratic.any():
            return None
        undecided = np.count_nonzero((abs(point - np.rint(point)) > NOISE) & is_discrete)
        return point if undecided <= _MOST_FRACTIONAL * is_discrete.sum() else None

    @cached_property
    def reduced_costs(self) -> Floats:
        """What it costs to move each variable from its preferred value, in flips."""
        bits, costs = self.whole.bits, np.full(len(self.program.lower), np.inf)
        np.minimum.at(costs, bits.owners, abs(self.whole.field.reduced) / bits.shares)
        return np.where(np.isinf(costs), 0, costs) / self.whole.scale.flip

    @cached_property
    def preferred(self) -> Floats:
        """The value of each variable at the multipliers."""
        return self.whole.bits.decoder.values(self.whole.field.reduced[None] < 0).ravel()

    def kernel(self, most_bits: float) -> Penalised:
        """The whole, or else the variables of least reduced cost."""
        if len(self.whole.bits) <= most_bits:
            return self.whole
        anywhere = np.full(len(self.preferred), np.inf)
        scheme = self.scheme.within(int(most_bits))
        subproblem = subproblem_around(
            self.program, scheme, self.preferred, -self.reduced_costs, anywhere, int(most_bits)
        )
        return penalise(subproblem, scheme, _STEPS)

    def multipliers(self) -> dict[Hashable, float]:
        """For each constraint, about how much the objective falls as its right side rises by 1."""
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
        """Of its model, in which each constraint couples all of its bits."""
        counts = np.diff(bits.constraints.sums.pattern().indptr).astype(float)
        pairs = counts @ (counts - 1) / 2 + len(bits.objective.products.biases)
        return ModelSize(len(bits), min(len(bits) + int(pairs), dense_size(len(bits)).terms))

    def check_size(self, bits: Bits) -> None:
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
    """Before any bit is made: a constraint couples all the bits of each of its variables."""
    counts = scheme.counts(program) * (program.constraints.sums.pattern().sum(axis=0) > 0)
    if counts.any():
        advice = (
            f"Variable {scheme.labels[counts.argmax()]!r} takes the most bits. Narrow its bounds"
        )
        check_size("CQM's BQM", dense_size(int(counts.max())), scheme.max_terms, advice)


def _unit_of(program: Program) -> float:
    """1, unless the objective is so small or so large that its squares would leave float64."""
    _, lows, highs = term_ranges(program.objective, program.lower, program.upper)
    size = float((highs - lows).max(initial=0))
    if not size or 1 / _ORDINARY < size < _ORDINARY:
        return 1
    return 2.0 ** math.floor(math.log2(size))


def _in_units(program: Program, unit: float) -> Program:
    objective, constraints = program.objective, program.constraints
    products = Products(*objective.products[:3], objective.products.biases / unit)
    return replace(
        program,
        objective=Forms(objective.constants / unit, objective.linear / unit, products),
        constraints=replace(constraints, soft_weights=constraints.soft_weights / unit),
    )


def settle(given: Given) -> tuple[Program, Merging]:
    """What the CQM comes to, with finite bounds and nothing that arithmetic can decide."""
    program, merging = standard_form(given)
    return presolve(bounded(program, given.labels)), merging


def penalise(program: Program, scheme: Scheme, steps: int = _STEPS_FOR_A_SUBPROBLEM) -> Penalised:
    return penalise_bits(encode(program, scheme), steps)


def penalise_bits(bits: Bits, steps: int = _STEPS_FOR_A_SUBPROBLEM) -> Penalised:
    shapes, field = Shapes.of(bits), mean_field(bits, steps)
    return Penalised(bits, shapes, field, *weigh(bits, shapes, field))
