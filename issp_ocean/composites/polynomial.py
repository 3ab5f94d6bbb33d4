"""Sampling a polynomial on a BQM sampler, by large-neighbourhood search."""

import math
from typing import Any

import dimod
import numpy as np

from issp_ocean.common.moved import exported
from issp_ocean.composites.driver import Driver, LoopComposite, RunOptions
from issp_ocean.composites.replicas import Replicas
from issp_ocean.errors import InputError
from issp_ocean.polynomials.operands import terms_of
from issp_ocean.polynomials.polynomial import check_polynomial
from issp_ocean.polynomials.samples import read_bits
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import checked
from issp_ocean.sampling.parameters import names_variables

_FREE_CALLS = 100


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
