"""From a sampler's answers to one sample set of the CQM, as Leap's CQM solver gives it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.cqm.judge import Judge, Verdict
from issp_ocean.errors import InputError, warn

_MOST_NAMED = 3  # constraints, in a warning


def rows_of_bits(samples: dimod.SampleSet, labels: Sequence[Hashable]) -> NDArray[Any]:
    if not len(samples):
        return np.zeros((0, len(labels)), dtype=np.int8)
    if missing := [label for label in labels if label not in samples.variables]:
        raise InputError(f"the samples lack the BQM's variable {missing[0]!r}")
    rows = samples.record.sample[:, [samples.variables.index(label) for label in labels]]
    if ((rows != 0) & (abs(rows) != 1)).any():
        raise InputError("the samples give a bit a value that is neither binary nor a spin")
    return np.asarray(rows > 0, dtype=np.int8)


class Results:
    """Each call's reads, and then the rows that filling made of them."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._verdicts = [judge(np.zeros((0, len(judge.reading.labels))))]
        self._occurrences, self._chain_breaks = [np.zeros(0, np.int64)], [np.zeros(0)]
        self._is_filled = [np.zeros(0, dtype=bool)]
        self._has_chains = False
        self._timing: dict[str, Any] = {}

    def add(self, answer: dimod.SampleSet, reads: Verdict, filled: Verdict) -> None:
        vectors, added = answer.data_vectors, len(filled.rows)
        self._verdicts += [reads, filled]
        self._occurrences += [vectors["num_occurrences"], np.ones(added, np.int64)]
        self._is_filled += [np.zeros(len(answer), dtype=bool), np.ones(added, dtype=bool)]
        self._has_chains |= "chain_break_fraction" in vectors
        self._chain_breaks += [vectors.get("chain_break_fraction", np.zeros(len(answer)))]
        self._chain_breaks += [np.zeros(added)]
        timing = answer.info.get("timing")
        is_from_a_qpu = isinstance(timing, Mapping) and "qpu_access_time" in timing
        for name, time in timing.items() if is_from_a_qpu else ():
            adds_up = isinstance(time, int | float) and not name.endswith("_per_sample")
            self._timing[name] = self._timing.get(name, 0) + time if adds_up else time

    def sampleset(self, info: Mapping[str, Any]) -> dimod.SampleSet:
        reading, verdict = self._judge.reading, Verdict.joined(self._verdicts)
        values = reading.in_users_values(verdict.rows)[:, reading.order]
        if reading.program.is_whole.all():
            values = values.astype(np.int64)
        info = {**info, "constraint_labels": list(reading.constraint_labels)}
        if self._timing:
            info["timing"] = dict(self._timing)
        vectors = {"chain_break_fraction": np.concatenate(self._chain_breaks)}
        return dimod.SampleSet.from_samples(
            (values, [reading.labels[v] for v in reading.order]),
            "INTEGER",
            verdict.energies,
            info,
            np.concatenate(self._occurrences),
            sort_labels=False,
            is_satisfied=verdict.is_satisfied,
            is_feasible=verdict.is_feasible,
            is_filled=np.concatenate(self._is_filled),
            **(vectors if self._has_chains else {}),
        )

    def warn_if_none_is_feasible(self, advice: str) -> None:
        if any(verdict.is_feasible.any() for verdict in self._verdicts):
            return
        reading = self._judge.reading
        is_broken = ~np.concatenate([verdict.is_satisfied for verdict in self._verdicts])
        if not len(is_broken):
            warn("no row is feasible: the sampler returned none", UserWarning)
            return
        shares = np.where(reading.program.limits.is_hard, is_broken.mean(axis=0), 0)
        worst = np.argsort(-shares, kind="stable")[: min(_MOST_NAMED, np.count_nonzero(shares))]
        named = ", ".join(f"{reading.constraint_labels[k]!r} ({shares[k]:.0%})" for k in worst)
        warn(f"no row is feasible. The constraints broken most: {named}. {advice}", UserWarning)
