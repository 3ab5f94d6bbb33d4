"""Large-neighbourhood search on a polynomial, whose every subproblem is exactly quadratic."""

import numpy as np

from issp_ocean.common.integers import Bools, Floats
from issp_ocean.composites.subproblem import NeighbourhoodChooser, Subproblem
from issp_ocean.errors import InputError
from issp_ocean.polynomials.samples import read_bits
from issp_ocean.polynomials.table import TermTable
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.chain import layers
from issp_ocean.sampling.defaults import Purpose
from issp_ocean.sampling.kinds import QPU
from issp_ocean.sampling.loop import Loop

_KEPT_ROWS = 100
# A quick child gets as many replicas as keep a call within these.
_CELLS_IN_A_CALL, _VARIABLES_IN_A_CALL = 200_000, 1500
_PATIENCE = 1  # how often a pair of variables is free, on average, with no gain before a kick
_LARGEST_KICK = 0.5  # of the variables
_COLDEST = 8  # over the smallest coefficient


class Replicas:
    """The state of each replica, as a column, and the best rows that any has had."""

    def __init__(
        self,
        table: TermTable,
        adapter: Adapter,
        max_variables: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._table, self._chooser, self._rng = table, NeighbourhoodChooser(table), rng
        size = max(1, len(table.variables))
        room = adapter.most_in_a_dense_model
        if max_variables is not None:
            room = min(room, max_variables)
        elif adapter.kind.name == QPU.name:  # long chains blur a subproblem
            room = min(room, adapter.kind.whole)
        elif room < size:
            room = adapter.subproblem_size
        self._most = int(min(room, size))
        adapter.expect(self._most)
        replicas = 1
        # A composite may choose among reads by their energy, which is that of all replicas.
        if adapter.kind.is_quick and len(layers(adapter.sampler)) == 1:
            side_by_side = (max_variables or _VARIABLES_IN_A_CALL) // size
            replicas = max(1, min(side_by_side, _CELLS_IN_A_CALL // table.cells))
        self._bits = rng.random((len(table.variables), replicas)) < 0.5
        self._records, self._stalls = np.full(replicas, np.inf), np.zeros(replicas)
        self._kept = [(np.zeros((0, len(table.variables)), dtype=bool), np.zeros(0))]
        self._smallest = min((float(abs(x.biases).min()) for x in table.groups), default=1)

    def start_from(self, rows: Bools) -> None:
        energies = self._table.values(rows).astype(float)
        self._kept.append((rows, energies))
        best = np.argsort(energies, kind="stable")[: self._bits.shape[1]]
        self._bits[:, : len(best)] = rows[best].T

    def step(self, loop: Loop) -> Bools:
        """Make one call, and return the state that it gives each replica."""
        is_free = self._free()
        subproblem = Subproblem.of(self._table, self._bits, is_free)
        reads = self._sample(subproblem, loop)
        energies = subproblem.energies(self._table.states(reads))
        chosen = energies.argmin(axis=0)[subproblem.replicas]
        self._bits[subproblem.variables, subproblem.replicas] = reads[chosen, range(len(chosen))]
        lowest = energies.min(axis=0)
        rows = self._bits.T.copy()
        self._kept.append((rows, lowest))
        if len(self._kept) > _KEPT_ROWS:
            self._kept = [self.best_rows()]
        self._kick_if_stalled(lowest, is_free.mean(axis=0) ** 2)
        return rows

    def best_rows(self) -> tuple[Bools, Floats]:
        rows, energies = map(np.concatenate, zip(*self._kept, strict=True))
        first_places: dict[bytes, int] = {}
        for place in np.argsort(energies, kind="stable").tolist():
            if len(first_places) == _KEPT_ROWS:
                break
            first_places.setdefault(rows[place].tobytes(), place)
        places = list(first_places.values())
        return rows[places], energies[places]

    def _free(self) -> Bools:
        is_free = self._chooser.free(self._bits, self._rng)
        if self._most < len(is_free):  # so there is one replica
            is_free[self._rng.permutation(np.flatnonzero(is_free))[self._most :]] = False
        return is_free

    def _sample(self, subproblem: Subproblem, loop: Loop) -> Bools:
        bqm = subproblem.bqm(self._table.vartype)
        if self._bits.shape[1] == 1:
            labels = [self._table.variables[number] for number in subproblem.variables]
            bqm.relabel_variables(dict(enumerate(labels)))
        largest = abs(subproblem.quadratic[2]).max(initial=self._smallest)
        betas, seed = (1 / largest, _COLDEST / self._smallest), int(self._rng.integers(2**31))
        parameters = loop.adapter.parameters_for(bqm, Purpose.SUBPROBLEM, 0, seed, betas)
        answer = loop.call(bqm, parameters)
        try:
            if not len(answer):
                raise InputError("it returned no samples")
            return read_bits(answer, list(bqm.variables))
        except InputError as error:
            raise loop.failure(error) from None

    def _kick_if_stalled(self, energies: Floats, share_of_pairs: Floats) -> None:
        """Flip from one bit to half of them, with each doubling of that number equally likely."""
        self._stalls = np.where(energies < self._records, 0, self._stalls + share_of_pairs)
        self._records = np.minimum(self._records, energies)
        stalled = np.flatnonzero(self._stalls >= _PATIENCE)
        size = len(self._bits)
        flips = max(1, _LARGEST_KICK * size) ** self._rng.random(len(stalled))
        self._bits[:, stalled] ^= self._rng.random((size, len(stalled))) < flips / size
        self._records[stalled], self._stalls[stalled] = np.inf, 0
