"""From the samples of any model to a sample set of exact values."""

import dimod
import numpy as np

from issp_ocean.errors import InputError
from issp_ocean.integers import capped_cumsum
from issp_ocean.models.reading import Reading, read_samples
from issp_ocean.problem import Problem
from issp_ocean.selection.bounds import is_usable
from issp_ocean.selection.values import fill


def decode(
    problem: Problem, sampleset: dimod.SampleSet, *, repair: bool = False
) -> dimod.SampleSet:
    """Read the samples of any of the problem's models as values, and judge them exactly.

    Variables that are not the problem's own are ignored. Rows keep their order, occurrences and
    other vectors, and the result keeps ``info``.

    Args:
        problem: The problem that the model was built from.
        sampleset: BINARY or SPIN samples of a BQM or a polynomial, or samples of the CQM.
        repair: Keep only each row's selection, drop intervals from its end until it fits, and
            fill the rest as far as they go. Every row is then feasible.

    Returns:
        A sample set with one integer column for each interval, labelled by name or else by
        index, and these vectors:

        * ``total``: the exact sum of the values.
        * ``is_feasible``: each value is 0 or in its interval, and the total is within the target.
          Floats count as whole within 1e-5; a row with any other float is not feasible.
        * ``is_intact``: the sample broke no link and no encoding.
        * ``energy``: ``-total`` if feasible and 1 if not, so ``first`` is the best feasible row.
        * ``model_energy``: the energy that the sampler gave.
        * ``is_repaired``, with ``repair`` only: the values are not the sampler's own.

    Raises:
        InputError: If the samples lack variables, or come from another problem's model.

    Examples:
        >>> problem = issp.Problem([5, 11], [5, 11], 10, names=["a", "b"])
        >>> best = issp.decode(problem, dimod.ExactSolver().sample(issp.build_qubo(problem))).first
        >>> print(best.sample["a"], best.sample["b"], best.total, best.is_feasible)
        5 0 5 True
    """
    if not isinstance(sampleset, dimod.SampleSet):
        raise InputError(f"expected a dimod.SampleSet, not {type(sampleset).__name__}")
    reading = read_samples(problem, sampleset)
    vectors = dict(sampleset.data_vectors)
    if repair:
        selected = (reading.selected | (reading.values > 0)) & is_usable(problem)
        selected &= capped_cumsum(problem.lower * selected, problem.target + 1) <= problem.target
        values = fill(problem, selected)
        vectors["is_repaired"] = (values != reading.values).any(axis=1) | ~reading.whole
        reading = Reading(values, selected, reading.intact, np.ones_like(reading.whole))
    totals, feasible = reading.judge(problem)
    vectors |= {
        "model_energy": vectors["energy"],
        "energy": np.where(feasible, -totals, 1).astype(np.int64),  # floats would tie
        "total": totals,
        "is_feasible": feasible,
        "is_intact": reading.intact,
    }
    columns = list(problem.names or range(len(problem)))
    return dimod.SampleSet.from_samples(
        (reading.values, columns), "INTEGER", info=sampleset.info, sort_labels=False, **vectors
    )
