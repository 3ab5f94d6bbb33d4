"""The composite: call the child, keep its samples, learn from them, and call it again."""

from typing import Any

import dimod

from issp_ocean.common.moved import exported
from issp_ocean.composites.driver import Driver, LoopComposite, RunOptions
from issp_ocean.errors import check_integer
from issp_ocean.polynomials.encodings import check_encoding
from issp_ocean.polynomials.limits import MAX_TERMS
from issp_ocean.polynomials.samples import align_samples, as_sampleset
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.chain import properties_of
from issp_ocean.sampling.limits import least_stated_time

FREE_CALLS = 40
_USEFUL_SECONDS = 1.0  # about what the default calls take on a small CQM


@exported
class SlackFreeComposite(LoopComposite):
    """Sample a CQM on any BQM sampler, with no slack variables and no weights to tune.

    It starts from the model of :func:`cqm_to_bqm`, learns better multipliers and weights from each
    call, and goes on to small subproblems around its best rows. It takes binary, spin, integer and
    real variables, and linear and quadratic constraints, hard or soft. It is a heuristic, and stops
    early if it meets its lower bound.

    Args:
        child: A sampler of BQMs, such as neal or a QPU.
        encoding, cap: For integers, as for :func:`build_qubo`.
        max_terms: Refuse a CQM if the child would get a BQM with more terms than this.
        max_variables: The most bits that a call leaves open. The default is the child's own limit.

    Examples:
        >>> import neal
        >>> x, y = dimod.Integer("x", upper_bound=9), dimod.Integer("y", upper_bound=9)
        >>> cqm = dimod.CQM()
        >>> cqm.set_objective(-3 * x - 4 * y)
        >>> _ = cqm.add_constraint(2 * x + 3 * y <= 19.5), cqm.add_constraint(x - y <= 2)
        >>> samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=1)
        >>> print(samples.filter(lambda row: row.is_feasible).first.energy)
        -27.0
    """

    own_parameters = (*LoopComposite.own_parameters, "fill", "max_gap")

    def __init__(
        self,
        child: Any,
        *,
        encoding: str = "binary",
        cap: int | None = None,
        max_terms: int = MAX_TERMS,
        max_variables: int | None = None,
    ) -> None:
        super().__init__(child, max_variables)
        self.encoding, self.cap = encoding, check_encoding(encoding, cap)
        self.max_terms = check_integer("max_terms", max_terms)

    @property
    def properties(self) -> dict[str, Any]:
        """With the one that scripts for Leap's CQM solver read."""
        least = least_stated_time(properties_of(self.child)) or _USEFUL_SECONDS
        return super().properties | {"minimum_time_limit_s": least}

    def min_time_limit(self, cqm: dimod.ConstrainedQuadraticModel) -> float:
        """The least ``time_limit`` that the child accepts. If it has none, a second is advised."""
        from issp_ocean.composites.cqm.search.calls import least_time  # scipy is slow to import

        return least_time(self, cqm, Adapter(self.child, "qubo", {}, None)) or _USEFUL_SECONDS

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        time_limit: float | None = None,
        *,
        target_energy: float | None = None,
        max_gap: float | None = None,
        initial_states: Any = None,
        label: str | None = None,
        fill: bool = True,
        seed: int | None = None,
        max_calls: int | None = None,
        max_seconds: float | None = None,
        progress_bar: bool | None = None,
        default_calls: int | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a CQM, which is not changed.

        Args:
            cqm: The model.
            time_limit: Seconds, as for Leap's CQM solver. A child that takes a ``time_limit`` gets
                it. Unless you also give such a child ``max_calls``, it serves as ``max_seconds``.
            target_energy: Stop once a feasible row has this energy or a lower one.
            max_gap: Stop once ``info["gap"]`` is at most this fraction, such as 0.001.
            initial_states: Rows in the CQM's variables to start from. The result is no worse than
                the best of them. States with other labels are passed to the child as they are.
            label: For ``info["problem_label"]``, and for a child that takes one.
            fill: Whether to add rows that the child did not find, which are marked ``is_filled``.
                They are reads whose continuous variables come from a linear programme, and the best
                feasible trivial point: every variable at a bound, or at 0.
            seed: The same seed gives the same samples, if the child takes a seed.
            max_calls: The most calls to the child. The default is 40, or no limit if you give
                ``max_seconds``. A paid child gets five if it is a QPU, and otherwise one.
            max_seconds: Start no call but the first after this long.
            progress_bar: Whether long runs show a bar. The default is to show one on a terminal.
            default_calls: Replaces the default of ``max_calls``, but never raises a paid child's.
            **parameters: Passed to the child on every call, over any default.

        Returns:
            The reads of all calls, feasible or not, and the completed rows; of more than 10,000, or
            fewer for a large CQM, only the best. Their energy is the objective plus the penalties
            of any soft constraints. The vectors are ``is_feasible``, ``is_satisfied``,
                ``is_filled`` and a QPU's ``chain_break_fraction``. ``info`` has ``lower_bound``,
                ``gap``, ``constraint_labels``, ``calls``, ``prices``, ``run_time``, ``charge_time``
                and a QPU's ``timing``.

        Raises:
            InputError: Before any call, naming what it cannot take.
            SamplerError, Interrupted: With the rows so far as their ``sampleset``.

        Warns:
            UserWarning: If no row is feasible, naming the constraints that were broken most. If
                that is proven, no call is made.
        """
        from issp_ocean.composites.cqm.search.calls import CQMSearch  # scipy is slow to import

        starts = None
        if initial_states is not None:
            initial_states = align_samples(initial_states)
            starts = as_sampleset(initial_states)
            if not set(getattr(cqm, "variables", ())) <= set(starts.variables):
                # These name the bits of the child's model, and not the CQM's variables.
                parameters["initial_states"], starts = initial_states, None
        options = RunOptions(
            time_limit,
            label,
            seed,
            max_calls,
            max_seconds,
            progress_bar,
            target_energy,
            max_gap,
            default_calls,
        )
        driver = Driver(self.child, options, parameters, FREE_CALLS)
        return driver.run(CQMSearch(cqm, self, driver, bool(fill), starts))
