"""Whether samples come from a CQM that holds more than the one problem."""

import dimod
import numpy as np

from issp_ocean.blocks.labels import has_other_problems, is_own_constraint
from issp_ocean.decoding.ranking import places_of, ranks_of
from issp_ocean.decoding.reading import Reading
from issp_ocean.integers import Bools
from issp_ocean.problem import Problem

# The share of a CQM's energies that may be rounding, with whole values and with Leap's floats.
_ROUNDING, _FLOAT_NOISE = 1e-12, 1e-6


def keeps_other_constraints(
    problem: Problem, sampleset: dimod.SampleSet, reading: Reading
) -> Bools | None:
    """Whether each row keeps a CQM's constraints that are not the problem's, if it has any."""
    record, labels = sampleset.record, sampleset.info.get("constraint_labels")
    if "is_feasible" not in sampleset.data_vectors:
        return None
    if labels is None or "is_satisfied" not in sampleset.data_vectors:
        # Nothing says which constraint a row breaks. If it is none of ours, there are others.
        is_unexplained = (
            ~record.is_feasible.astype(bool) & reading.judge(problem)[2] & reading.intact
        )
        return ~is_unexplained if is_unexplained.any() else None
    others = [at for at, label in enumerate(labels) if not is_own_constraint(problem.prefix, label)]
    if not others:
        return None
    # A row that is feasible as a whole can break only soft constraints.
    return np.asarray(record.is_feasible | record.is_satisfied[:, others].all(axis=1))


def has_other_objective(problem: Problem, sampleset: dimod.SampleSet, reading: Reading) -> bool:
    """Whether these are samples of a CQM whose objective is more than the problem's own."""
    if "is_feasible" not in sampleset.data_vectors:
        return False
    if has_other_problems(problem.prefix, sampleset.variables):
        return True
    totals, costs, is_telling = reading.judge(problem)
    is_telling &= reading.intact
    record, miss = sampleset.record, f"{problem.prefix}.miss"
    if miss in sampleset.variables:  # one that is larger than it need be adds to the energy
        misses = np.rint(record.sample[:, sampleset.variables.index(miss)])
        is_telling &= misses == problem.distance.of_each(totals)
    energies = record.energy[is_telling]
    places = places_of(ranks_of(problem, totals, costs), is_telling)[is_telling]
    # In the problem's own order, and with the dearest of equals first, its own energies never fall.
    in_order = energies[np.lexsort((-energies, places))]
    falls = np.maximum.accumulate(in_order) - in_order
    noise = _FLOAT_NOISE if (record.sample % 1).any() else _ROUNDING
    return bool((falls > noise * abs(energies).max(initial=0)).any())
