"""Sample a polynomial of any degree on a sampler of BQMs, by large-neighbourhood search.

The composite and its search are here. ``subproblem.py`` makes the BQM that each call gets.
"""

import math
from typing import Any

import dimod
import numpy as np

from issp_ocean.common.exported import exported
from issp_ocean.common.integers import Bools, Floats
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

# The default limit on the calls to a free child. More calls find lower states, and take longer.
_FREE_CALLS = 100
# So many of the best states are returned. More give the user more choice, and take more memory.
_KEPT_ROWS = 100
# A quick child gets as many replicas as keep a call within so many variables, and within so many
# factors of terms. More replicas share the fixed cost of a call, but each is improved less often.
_VARIABLES_IN_A_CALL, _FACTORS_IN_A_CALL = 1500, 200_000
# A replica has stalled once it has not improved while the average pair of variables was free so
# many times. More patience searches near a local minimum for longer, and visits fewer of them.
_PATIENCE = 1
# A kick flips up to this share of the variables. Half makes a random state, so the largest kick is
# a restart. A smaller share would keep more of a good state, and could leave a replica trapped.
_LARGEST_KICK = 0.5
# An anneal ends at an inverse temperature of this over the smallest coefficient. A colder end
# leaves fewer bits excited, and spends more sweeps on a state that is already frozen.
_FINAL_BETA = 8


@exported
class PolynomialComposite(LoopComposite, dimod.PolySampler):  # type: ignore[misc]
    """Sample a polynomial of any degree on any BQM sampler, with no added variable.

    Each call fixes just enough variables to leave a BQM, and the child's best read is the next
    state. It is a heuristic, and proves nothing.

    Args:
        child: A sampler of BQMs, such as neal or a QPU.
        max_variables: The most variables in a call. The default is the child's own limit, and at
            most 32 on a QPU.

    Raises:
        InputError: If the child is no sampler of BQMs, or ``max_variables`` is below 1.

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
        """Search for the states of least energy of a polynomial.

        A child that has a parameter ``time_limit``, ``target_energy`` or ``label`` gets your value.

        Args:
            polynomial: The model, binary or spin. It is not changed.
            time_limit: Seconds for the run, as ``max_seconds``. If you also give ``max_calls``, and
                the child takes a ``time_limit``, it limits only each call.
            target_energy: Stop once a row has this energy or a lower one.
            initial_states: Samples to start from. The result is no worse than the best of them.
            label: A name for the run, which is returned as ``info["problem_label"]``.
            seed: The same seed gives the same samples, if the child takes a seed and no time limit
                ends the run.
            max_calls: The most calls to the child. The default is 100, or no limit if you give a
                time. A paid child gets five if it is a QPU, and otherwise one.
            max_seconds: Start no call but the first after this long.
            progress_bar: Whether long runs show a bar. The default is to show one on a terminal.
            **parameters: Passed to the child on every call, in place of any default.

        Returns:
            The best 100 distinct states, among the initial ones and those that the child's reads
            led to. ``info`` has ``calls``, ``run_time``, ``charge_time`` and a QPU's ``timing``.

        Raises:
            InputError: If an argument is not valid. No call has then been made.
            SamplerError: If a call fails. Its ``sampleset`` has the rows so far.
            Interrupted: On Ctrl-C. Its ``sampleset`` has the rows so far.

        Examples:
            >>> import neal
            >>> x, y, z = map(issp.binary, "xyz")
            >>> sampler = issp.PolynomialComposite(neal.Neal())
            >>> samples = sampler.sample_poly(x + y + z - 4 * x * y * z, target_energy=-1, seed=1)
            >>> print(samples.first.energy, samples.info["calls"])
            -1.0 1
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
        checked(terms)  # This refuses, or warns of, a coefficient that float64 cannot hold.
        table = TermTable.of(terms, polynomial.vartype)
        return driver.run(_PolynomialSearch(table, driver, self.max_variables, initial_states))


class _PolynomialSearch:
    """This is the search of one polynomial, in the form that a :class:`Driver` runs."""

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
    """Replicas are independent states of a polynomial, which each call improves side by side.

    This is an iterated large-neighbourhood search. A step frees some variables of each replica, and
    sets them as the child's best read has them. A replica that has stalled then gets a kick, which
    flips random bits.

    Args:
        table: The polynomial.
        adapter: The child sampler, with what is known of its limits.
        max_variables: The user's limit on the variables in a call, if there is one.
        rng: The search's random numbers.
    """

    def __init__(
        self,
        table: TermTable,
        adapter: Adapter,
        max_variables: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._table, self._chooser, self._rng = table, NeighbourhoodChooser(table), rng
        self._most_free = _most_free_variables(table, adapter, max_variables)
        adapter.expect(self._most_free)
        count = _count_replicas(table, adapter, max_variables)
        self._bits = rng.random((len(table.variables), count)) < 0.5  # a column for each replica
        self._best_since_kick, self._stalled_for = np.full(count, np.inf), np.zeros(count)
        # The rows that may be among the best, in batches, each with its energies.
        self._batches = [(np.zeros((0, len(table.variables)), dtype=bool), np.zeros(0))]
        magnitudes = (float(abs(group.biases).min()) for group in table.groups)
        self._smallest_bias = min(magnitudes, default=1)

    def start_from(self, rows: Bools) -> None:
        """Keep these rows as results, and start as many replicas as possible from the best ones."""
        energies = self._table.values(rows).astype(float)
        self._batches.append((rows, energies))
        best = np.argsort(energies, kind="stable")[: self._bits.shape[1]]
        self._bits[:, : len(best)] = rows[best].T

    def step(self, loop: Loop) -> Bools:
        """Call the child once, and return each replica's new state as a row."""
        is_free = self._choose_free_variables()
        subproblem = Subproblem.of(self._table, self._bits, is_free)
        reads = self._sample(subproblem, loop)
        energies = subproblem.energies(self._table.states(reads))
        # Each replica takes its free variables from the read that is best for that replica.
        chosen = energies.argmin(axis=0)[subproblem.replicas]
        self._bits[subproblem.variables, subproblem.replicas] = reads[chosen, range(len(chosen))]
        rows, lowest = self._bits.T.copy(), energies.min(axis=0)
        self._batches.append((rows, lowest))
        if len(self._batches) > _KEPT_ROWS:
            self._batches = [self.best_rows()]
        self._kick_if_stalled(lowest, free_share_of_pairs=is_free.mean(axis=0) ** 2)
        return rows

    def best_rows(self) -> tuple[Bools, Floats]:
        """Return the best distinct states so far, lowest first, and their energies."""
        rows, energies = map(np.concatenate, zip(*self._batches, strict=True))
        first_places: dict[bytes, int] = {}
        for place in np.argsort(energies, kind="stable").tolist():
            if len(first_places) == _KEPT_ROWS:
                break
            first_places.setdefault(rows[place].tobytes(), place)
        places = list(first_places.values())
        return rows[places], energies[places]

    def _choose_free_variables(self) -> Bools:
        """Return a mask of the variables that the next call may change, in each replica."""
        is_free = self._chooser.free(self._bits, self._rng)
        # A child that cannot take all the variables has one replica, so the mask is one column.
        if self._most_free < len(is_free):
            is_free[self._rng.permutation(np.flatnonzero(is_free))[self._most_free :]] = False
        return is_free

    def _sample(self, subproblem: Subproblem, loop: Loop) -> Bools:
        """Return the child's reads of a subproblem, with a column for each free variable."""
        bqm = subproblem.bqm(self._table.vartype)
        if self._bits.shape[1] == 1:  # With one replica, the child can see the user's labels.
            labels = [self._table.variables[number] for number in subproblem.variables]
            bqm.relabel_variables(dict(enumerate(labels)))
        _, _, couplings = subproblem.quadratic
        largest_coupling = abs(couplings).max(initial=self._smallest_bias)
        betas = 1 / largest_coupling, _FINAL_BETA / self._smallest_bias
        seed = int(self._rng.integers(2**31))
        parameters = loop.adapter.parameters_for(bqm, Purpose.SUBPROBLEM, 0, seed, betas)
        answer = loop.call(bqm, parameters)
        try:
            if not len(answer):
                raise InputError("it returned no samples")
            return read_bits(answer, list(bqm.variables))
        except InputError as error:
            raise loop.failure(error) from None

    def _kick_if_stalled(self, energies: Floats, free_share_of_pairs: Floats) -> None:
        """Flip random bits of each replica that has not improved for too long.

        The expected number of flips is drawn from a log-uniform distribution, so that small kicks
        and large ones are both tried, whatever the size of the polynomial.
        """
        has_improved = energies < self._best_since_kick
        self._stalled_for = np.where(has_improved, 0, self._stalled_for + free_share_of_pairs)
        self._best_since_kick = np.minimum(self._best_since_kick, energies)
        stalled = np.flatnonzero(self._stalled_for >= _PATIENCE)
        size = len(self._bits)
        flips = max(1, _LARGEST_KICK * size) ** self._rng.random(len(stalled))
        self._bits[:, stalled] ^= self._rng.random((size, len(stalled))) < flips / size
        self._best_since_kick[stalled], self._stalled_for[stalled] = np.inf, 0


def _most_free_variables(table: TermTable, adapter: Adapter, max_variables: int | None) -> int:
    """Return how many of a replica's variables a call may change, within every limit."""
    size, most = max(1, len(table.variables)), adapter.most_in_a_dense_model
    if max_variables is not None:
        most = min(most, max_variables)
    elif adapter.kind.name == QPU.name:  # Long chains would make a subproblem imprecise.
        most = min(most, adapter.kind.whole)
    elif most < size:
        most = adapter.subproblem_size
    return int(min(most, size))


def _count_replicas(table: TermTable, adapter: Adapter, max_variables: int | None) -> int:
    """Return how many replicas share a call, which is 1 unless the child is quick and bare."""
    # A composite may choose among reads by their energy, which is the sum over all replicas.
    is_composite = len(layers(adapter.sampler)) > 1
    if is_composite or not adapter.kind.is_quick:
        return 1
    side_by_side = (max_variables or _VARIABLES_IN_A_CALL) // max(1, len(table.variables))
    return max(1, min(side_by_side, _FACTORS_IN_A_CALL // table.cells))
