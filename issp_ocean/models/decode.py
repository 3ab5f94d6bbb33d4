"""Turn the samples of any of a problem's models into a sample set of exact, ranked values."""

import itertools
from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from issp_ocean.classical.values import shortfall
from issp_ocean.common.integers import Bools, ExactInts, Ints
from issp_ocean.errors import InputError, InputWarning, warn
from issp_ocean.models.nl import is_nl, read_states
from issp_ocean.models.read_samples import Reading, read_samples
from issp_ocean.polynomials.labels import has_other_problems, is_own_constraint
from issp_ocean.polynomials.samples import as_sampleset
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem, is_plain

# A difference between a CQM's energies counts as float error below these shares of the largest. The
# first is for integer samples, and the second for the inexact floats that Leap may return. A larger
# share could overlook a user's small objective, and a smaller one could take error for an
# objective.
_ROUNDING, _FLOAT_NOISE = 1e-12, 1e-6


class SampleSetWithDecimals(dimod.SampleSet):  # type: ignore[misc]
    """Holds decoded samples whose costs are exact decimals, and still converts to JSON."""

    def to_serializable(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        """Serialise as dimod does. JSON has no decimals, so each becomes the nearest float."""
        copy = self.copy()
        if "cost" in copy.data_vectors:
            costs = copy.record["cost"]
            costs[:] = [cost if isinstance(cost, int) else float(cost) for cost in costs]
        return dict(dimod.SampleSet.to_serializable(copy, *arguments, **options), type="SampleSet")


def decode(
    problem: Problem, sampleset: dimod.SampleSet, *, repair: bool = False
) -> dimod.SampleSet:
    """Read the samples of any of the problem's models as values, and judge them exactly.

    Variables that do not belong to the problem are ignored. Rows keep their order, occurrences and
    other vectors, and the result keeps ``info``. A *plain* problem has the sense ``at_most``, and
    no rule, cost, tolerance or negative number.

    Args:
        problem: The problem that the model was built from.
        sampleset: BINARY or SPIN samples of a BQM or a polynomial, or samples of the CQM. It may
            also be one sample as a dict, or the nonlinear model once that has states.
        repair: Keep only each row's selection, and give it its best values. For a plain problem,
            the last selected intervals are dropped until the rest fit, so every row is feasible.
            With rules, a selection that breaks one stays infeasible. Samples of a CQM with
            constraints or an objective of your own are left as they are, with a warning.

    Returns:
        A sample set with one integer column for each interval, labelled by name or else by
        index, and these vectors:

        * ``total``: the exact sum of the values.
        * ``is_feasible``: the row keeps every rule, and every constraint that you added to a CQM.
          Floats count as whole within 1e-5; a row with any other float is not feasible.
        * ``is_intact``: each interval's variables were consistent, so no link or encoding broke.
        * ``energy``: lowest for the best feasible row, so that is ``first``. For a plain problem
          it is ``-total``, or 1 if infeasible. Otherwise it is the row's place, from 0. In a CQM
          with other problems or an objective of your own, that is its place by the CQM's objective.
        * ``model_energy``: the energy that the sampler gave.
        * ``num_selected``, with rules or costs: how many intervals are selected.
        * ``cost``, with costs: exact, and in the original units.
        * ``is_repaired``, with ``repair`` only: the repair changed the sampler's values.

    Raises:
        InputError: If the samples lack variables, or come from another problem's model.

    Warns:
        InputWarning: If ``repair`` is not possible, or an interval is named like a vector.

    Examples:
        >>> problem = issp.Problem([5, 11], [5, 11], 10, names=["a", "b"])
        >>> best = issp.decode(problem, dimod.ExactSolver().sample(issp.build_qubo(problem))).first
        >>> print(best.sample["a"], best.sample["b"], best.total, best.is_feasible)
        5 0 5 True
    """
    check_problem(problem)
    if is_nl(sampleset):
        sampleset = read_states(sampleset, prefix=problem.prefix)
    if isinstance(sampleset, Mapping):
        sampleset = as_sampleset(sampleset)
    if not isinstance(sampleset, dimod.SampleSet):
        raise InputError(
            f"expected a dimod.SampleSet, not {type(sampleset).__name__}; "
            "decode takes what a sampler returns for the model"
        )
    reading, vectors = judged(problem, sampleset, repair)
    if clashes := vectors.keys() & set(problem.names or ()):
        warn(
            f"an interval is named {min(clashes)!r}, like a vector, so a data frame would "
            "lose its column; use to_pandas_dataframe(sample_column=True), or rename it",
            InputWarning,
        )
    columns = list(problem.names or range(len(problem)))
    kind = SampleSetWithDecimals if problem.costs else dimod.SampleSet
    return kind.from_samples(
        (reading.values, columns), "INTEGER", info=sampleset.info, sort_labels=False, **vectors
    )


def judged(
    problem: Problem, sampleset: dimod.SampleSet, repair: bool
) -> tuple[Reading, dict[str, Any]]:
    """Return the values in each sample, and the data vectors that :func:`decode` documents."""
    reading = read_samples(problem, sampleset)
    vectors = dict(sampleset.data_vectors)
    keeps_others = _keeps_other_constraints(problem, sampleset, reading)
    is_objective_shared = _has_other_objective(problem, sampleset, reading)
    if repair and (keeps_others is not None or is_objective_shared):
        warn("nothing was repaired: other values might not suit the rest of the CQM", InputWarning)
        vectors["is_repaired"] = np.zeros(len(sampleset), dtype=bool)
    elif repair:
        repaired = reading.repaired(problem)
        vectors["is_repaired"] = (repaired.values != reading.values).any(axis=1) | ~reading.readable
        reading = repaired
    totals, costs, feasible = reading.judge(problem)
    if keeps_others is not None:
        feasible &= keeps_others
    if is_objective_shared:
        energies = _places_of(vectors["energy"].tolist(), feasible & vectors["is_feasible"])
    elif is_plain(problem):
        energies = np.where(feasible, -totals, 1).astype(np.int64)
    else:
        energies = _places_of(ranks_of(problem, totals, costs), feasible)
    vectors |= {
        "model_energy": vectors["energy"],
        "energy": energies,
        "total": totals,
        "is_feasible": feasible,
        "is_intact": reading.intact,
    }
    if problem.rules or problem.costs:
        vectors["num_selected"] = np.count_nonzero(reading.selected, axis=1)
    if problem.costs:
        vectors["cost"] = np.array(list(map(problem.costs.in_units, costs.tolist())), object)
    return reading, vectors


def _keeps_other_constraints(
    problem: Problem, sampleset: dimod.SampleSet, reading: Reading
) -> Bools | None:
    """Return whether each row keeps the constraints that a user added to the problem's CQM.

    The result is None if the samples show no sign of such constraints.
    """
    record, labels = sampleset.record, sampleset.info.get("constraint_labels")
    if "is_feasible" not in sampleset.data_vectors:
        return None
    if labels is None or "is_satisfied" not in sampleset.data_vectors:
        # The sampler does not say which constraints a row breaks. If it calls a row infeasible that
        # keeps all of the problem's constraints, the CQM must have others.
        is_unexplained = (
            ~record.is_feasible.astype(bool) & reading.judge(problem)[2] & reading.intact
        )
        return ~is_unexplained if is_unexplained.any() else None
    others = [at for at, label in enumerate(labels) if not is_own_constraint(problem.prefix, label)]
    if not others:
        return None
    # A row that is feasible as a whole can break only soft constraints.
    return np.asarray(record.is_feasible | record.is_satisfied[:, others].all(axis=1))


def _has_other_objective(problem: Problem, sampleset: dimod.SampleSet, reading: Reading) -> bool:
    """Return whether the samples come from a CQM whose objective has more than this problem's.

    Only the samples are at hand, and not the CQM. So the signs are another problem's labels, or
    energies that put two feasible rows in a different order than the problem would.
    """
    if "is_feasible" not in sampleset.data_vectors:
        return False
    if has_other_problems(problem.prefix, sampleset.variables):
        return True
    totals, costs, is_comparable = reading.judge(problem)
    is_comparable &= reading.intact
    record, miss = sampleset.record, f"{problem.prefix}.miss"
    if miss in sampleset.variables:
        # A row whose distance variable is larger than it need be has a higher energy for that.
        misses = np.rint(record.sample[:, sampleset.variables.index(miss)])
        is_comparable &= misses == problem.distance.of_each(totals)
    energies = record.energy[is_comparable]
    places = _places_of(ranks_of(problem, totals, costs), is_comparable)[is_comparable]
    # Sort the rows as the problem ranks them, with the highest energy first among equals. If the
    # objective is the problem's alone, the energies never fall along that order.
    in_order = energies[np.lexsort((-energies, places))]
    falls = np.maximum.accumulate(in_order) - in_order
    noise = _FLOAT_NOISE if (record.sample % 1).any() else _ROUNDING
    return bool((falls > noise * abs(energies).max(initial=0)).any())


def ranks_of(problem: Problem, totals: ExactInts, costs: ExactInts) -> list[tuple[int, int]]:
    """Return a sort key for each row: first how far its total falls short, and then its cost.

    The keys are exact integers, since floats would make different rows tie.
    """
    return list(zip(shortfall(problem, totals).tolist(), costs.tolist(), strict=True))


def _places_of(ranks: list[Any], feasible: Bools) -> Ints:
    """Return each feasible row's place in the order of the ranks, counting from 0.

    Equal ranks share a place. All infeasible rows share the last place, which is at least 1.
    """
    places = {rank: k for k, rank in enumerate(sorted(set(itertools.compress(ranks, feasible))))}
    last = max(1, len(places))
    energies = [places[rank] if ok else last for rank, ok in zip(ranks, feasible, strict=True)]
    return np.array(energies, dtype=np.int64)
