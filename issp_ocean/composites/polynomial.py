"""Sampling a polynomial on a BQM sampler, by large-neighbourhood search."""

import math
from typing import Any

import dimod
import numpy as np

from issp_ocean.common.integers import Bools, Floats
from issp_ocean.common.moved import exported
from issp_ocean.composites.driver import Driver, LoopComposite, RunOptions
from issp_ocean.composites.subproblem import NeighbourhoodChooser, Subproblem
from issp_ocean.errors import InputError
from issp_ocean.polynomials.operands import terms_of
from issp_ocean.polynomials.polynomial import check_polynomial
from issp_ocean.polynomials.samples import read_bits
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import checked
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.chain import layers
from issp_ocean.sampling.defaults import Purpose
from issp_ocean.sampling.kinds import QPU
from issp_ocean.sampling.loop import Loop
from issp_ocean.sampling.parameters import names_variables

_FREE_CALLS = 100
_KEPT_ROWS = 100
# A quick child gets as many replicas as keep a call within these.
_CELLS_IN_A_CALL, _VARIABLES_IN_A_CALL = 200_000, 1500
_PATIENCE = 1  # how often a pair of variables is free, on average, with no gain before a kick
_LARGEST_KICK = 0.5  # of the variables
_COLDEST = 8  # over the smallest coefficient


@exported
class PolynomialComposite(LoopComposite, dimod.PolySampler):  # type: ignore[misc]
    """Sample a polynomial of any degree on any BQM sampler, with no added variable.

    Each call fixes just enough variables to leave a BQM, and the child's best read is the next
    state. It is a heuristic, and proves nothing.

    Args:
        child: A sampler of BQMs, such as neal or a QPU.
        max_variables: The most variables in a call. The default is the child's own limit.

    Examples:
        >>> import neal
        >>> x, y, z = map(issp.binary, "xyz")
        >>> sampler = issp.PolynomialComposite(neal.Neal())
        >>> print(sampler.sample_poly(x + y + z - 4 * x * y * z, seed=1).first.energy)
        -1.0
    """

    def __init__(self, child: Any, *, max_variables: int | None = None) -> None:
        super().__init__(child, max_variables)

    def sample_poly(
        self,
        polynomial: dimod.BinaryPolynomial,
        *,
        time_limit: float | None = None,
        target_energy: float | None = None,
        initial_states: Any = None,
        label: str | None = None,
        seed: int | None = None,
        max_calls: int | None = None,
        max_seconds: float | None = None,
        progress_bar: bool | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a polynomial, binary or spin, which is not changed.

        Args:
            polynomial: The model.
            target_energy: Stop once a row has this energy or a lower one.
            initial_states: Samples to start from. The result is no worse than the best of them.
            max_calls: The most calls to the child. The default is 100, or no limit if you give a
                time. A paid child gets five if it is a QPU, and otherwise one.
            time_limit, label, seed, max_seconds, progress_bar, **parameters: As for
                :meth:`SlackFreeComposite.sample_cqm`.

        Returns:
            The best 100 different states that it was given or that the child's reads led to.
            ``info`` has ``calls``, ``run_time``, ``charge_time`` and a QPU's ``timing``.

        Raises:
            SamplerError, Interrupted: With the rows so far as their ``sampleset``.
        """
        check_polynomial(polynomial, "sample_poly")
        if names_variables(parameters):
            raise InputError(
                "each call has other variables; of such parameters, give only initial_states"
            )
        options = RunOptions(
            time_limit, label, seed, max_calls, max_seconds, progress_bar, target_energy
        )
        driver = Driver(self.child, options, parameters, _FREE_CALLS)
        terms = terms_of(polynomial)
        checked(terms)
        table = TermTable.of(terms, polynomial.vartype)
        return driver.run(_PolynomialSearch(table, driver, self.max_variables, initial_states))


class _PolynomialSearch:
    """The search of one polynomial, in the form that a :class:`Driver` runs."""

    def __init__(
        self, table: TermTable, driver: Driver, max_variables: int | None, initial_states: Any
    ) -> None:
        self._table, self._loop, self._initial_states = table, driver.loop, initial_states
        self._replicas = Replicas(table, driver.loop.adapter, max_variables, driver.rng)
        self._newest_rows = np.zeros((0, len(table.variables)), dtype=bool)

    @property
    def is_done(self) -> bool:
        """Return whether the polynomial is a constant. For any other, nothing is proven."""
        return not self._table.variables

    @property
    def gap(self) -> float:
        """Return infinity, since no bound is known."""
        return math.inf

    def has_reached(self, energy: float) -> bool:
        """Return whether one of the newest rows has this energy or less, by its exact value."""
        return any(value <= energy for value in self._table.values(self._newest_rows).tolist())

    def start(self) -> None:
        """Take the user's initial states."""
        if self._initial_states is not None:
            self._newest_rows = read_bits(self._initial_states, self._table.variables)
            self._replicas.start_from(self._newest_rows)

    def step(self) -> None:
        """Sample one quadratic subproblem."""
        self._newest_rows = self._replicas.step(self._loop)

    def sampleset(self, info: dict[str, Any]) -> dimod.SampleSet:
        """Return the best states so far."""
        if not self._table.variables:  # a constant has one state, which is empty
            return self._table.sampleset(np.zeros((1, 0), dtype=bool), info)
        return self._table.sampleset(self._replicas.best_rows()[0], info)

    def warn_about_result(self) -> None:
        """Do nothing, since every state of a polynomial is feasible."""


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
