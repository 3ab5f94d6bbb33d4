"""Collect rows of a CQM into one sample set, in the form that Leap's CQM solver returns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from issp_ocean.composites.cqm.program.bound import MOST_NAMED
from issp_ocean.composites.cqm.program.evaluate import Evaluation, Evaluator
from issp_ocean.errors import warn

# A run keeps as many rows as fill so many cells, within these limits. A row has a cell for each
# variable and each constraint. More rows give the user more to choose from, and take more memory.
_ROWS, _CELLS = (100, 10_000), 4_000_000
_VECTORS = np.dtype(
    [
        ("num_occurrences", np.int64),
        ("is_filled", bool),
        ("is_trivial", bool),
        ("chain_break_fraction", float),
    ]
)


class Results:
    """The rows that the user will get, in the order in which they were added.

    Args:
        evaluate: The evaluator of the user's CQM.
        keeps_all: Whether to keep every row. Otherwise only the best are kept, once there are many.

    Attributes:
        best_energy: The least energy of a feasible row, which is infinite while there is none.
    """

    def __init__(self, evaluate: Evaluator, keeps_all: bool = False) -> None:
        self._given = given = evaluate.given
        self._evaluations = [evaluate(np.zeros((0, len(given.labels))))]
        self._vectors = [np.zeros(0, _VECTORS)]
        self._has_chains = False
        cells = 1 + len(given.labels) + len(given.constraint_labels)
        self._most = np.inf if keeps_all else np.clip(_CELLS // cells, *_ROWS)
        self.best_energy = np.inf

    def add(
        self,
        evaluation: Evaluation,
        answer: dimod.SampleSet | None = None,
        *,
        is_filled: bool = False,
        is_trivial: bool = False,
    ) -> None:
        """Add evaluated rows.

        Args:
            evaluation: The rows.
            answer: The sampler's answer, if the rows are its reads one for one. Their numbers of
                occurrences and their chain breaks are copied from it.
            is_filled: Whether the rows are completions or trivial points, and not the sampler's.
            is_trivial: Whether they are trivial points, which owe nothing to any read.
        """
        vectors = np.zeros(len(evaluation.rows), _VECTORS)
        vectors["num_occurrences"] = 1
        vectors["is_filled"], vectors["is_trivial"] = is_filled, is_trivial
        given = {} if answer is None else answer.data_vectors
        for name in given.keys() & {"num_occurrences", "chain_break_fraction"}:
            vectors[name] = given[name]
        self._has_chains |= "chain_break_fraction" in given
        self.best_energy = evaluation.energies[evaluation.is_feasible].min(initial=self.best_energy)
        if self._given.program.is_integer.all():
            smallest = np.min_scalar_type(-1 - int(abs(evaluation.rows).max(initial=0)))
            evaluation = replace(evaluation, rows=evaluation.rows.astype(smallest))
        self._evaluations.append(evaluation)
        self._vectors.append(vectors)
        if sum(map(len, self._vectors)) > 2 * self._most:
            self._keep_the_best()

    def _keep_the_best(self) -> None:
        """Join all rows into one batch, and drop the worst if there are too many."""
        joined, vectors = Evaluation.joined(self._evaluations), np.concatenate(self._vectors)
        if len(vectors) > self._most:
            kept = np.sort(
                np.lexsort((joined.energies, joined.scaled_violations))[: int(self._most)]
            )
            joined, vectors = joined.where(kept), vectors[kept]
        self._evaluations, self._vectors = [joined], [vectors]

    def sampleset(self, info: Mapping[str, Any]) -> dimod.SampleSet:
        """Return the rows so far in the user's variables, with this ``info``."""
        self._keep_the_best()
        given, (evaluation,), (vectors,) = self._given, self._evaluations, self._vectors
        values = given.in_users_values(evaluation.rows)[:, given.order]
        if given.program.is_integer.all():
            values = values.astype(np.int64)  # A user's sums would overflow in a smaller type.
        names = ["num_occurrences", "is_filled", "is_trivial"]
        if self._has_chains:
            names.append("chain_break_fraction")
        return dimod.SampleSet.from_samples(
            (values, [given.labels[v] for v in given.order]),
            "INTEGER",
            evaluation.energies,
            {**info, "constraint_labels": list(given.constraint_labels)},
            sort_labels=False,
            is_satisfied=evaluation.is_satisfied,
            is_feasible=evaluation.is_feasible,
            **{name: vectors[name] for name in names},
        )

    def warn_if_none_is_feasible(self, advice: str) -> None:
        """Warn if no row is feasible, naming the constraints that most rows violate."""
        if self.best_energy < np.inf:
            return
        is_broken = ~np.concatenate([evaluation.is_satisfied for evaluation in self._evaluations])
        if not len(is_broken):
            warn("no row is feasible: the sampler returned none", UserWarning)
            return
        labels = self._given.constraint_labels
        shares = np.where(self._given.program.constraints.is_hard, is_broken.mean(axis=0), 0)
        worst = np.argsort(-shares, kind="stable")[: min(MOST_NAMED, np.count_nonzero(shares))]
        named = ", ".join(f"{labels[k]!r} ({shares[k]:.0%})" for k in worst)
        warn(f"no row is feasible. The constraints broken most: {named}. {advice}", UserWarning)
