"""The order of rows, as integers, since floats would tie."""

import itertools
from typing import Any

import numpy as np

from issp_ocean.integers import Bools, ExactInts, Ints
from issp_ocean.problem import Problem
from issp_ocean.selection.values import shortfall


def ranks_of(problem: Problem, totals: ExactInts, costs: ExactInts) -> list[tuple[int, int]]:
    return list(zip(shortfall(problem, totals).tolist(), costs.tolist(), strict=True))


def places_of(ranks: list[Any], feasible: Bools) -> Ints:
    """Each feasible row's place from 0, and then the others."""
    places = {rank: k for k, rank in enumerate(sorted(set(itertools.compress(ranks, feasible))))}
    last = max(1, len(places))
    energies = [places[rank] if ok else last for rank, ok in zip(ranks, feasible, strict=True)]
    return np.array(energies, dtype=np.int64)
