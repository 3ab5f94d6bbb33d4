"""Define ``SlackFreeComposite``, which samples a CQM. Its search is in ``search/``."""

from typing import Any

import dimod

from issp_ocean.common.exported import exported
from issp_ocean.composites.driver import Driver, LoopComposite, RunOptions
from issp_ocean.errors import check_integer
from issp_ocean.polynomials.encodings import check_encoding
from issp_ocean.polynomials.limits import MAX_TERMS
from issp_ocean.polynomials.samples import align_samples, as_sampleset
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.chain import properties_of
from issp_ocean.sampling.limits import least_stated_time

# The default limit on the calls to a free child. More calls find better rows, and take longer.
FREE_CALLS = 40
# The time limit to advise if the child has no minimum. The default calls take about this long on a
# small CQM, so less would cut the search short, and more would mostly be spent for little gain.
_USEFUL_SECONDS = 1.0


@exported
class SlackFreeComposite(LoopComposite):
    """Sample a CQM on any BQM sampler, with no slack variables and no weights to tune.

    It starts from the model of :func:`cqm_to_bqm`, learns better Lagrange multipliers and weights
    from each call, and goes on to small subproblems around its best rows. It takes binary, spin,
    integer and real variables, and linear and quadratic constraints, hard or soft. It is a
    heuristic, and stops early if it meets its lower bound.

    Args:
        child: A sampler of BQMs, such as neal or a QPU.
        encoding: How an integer becomes bits: ``binary``, ``unary``, ``one_hot``, ``domain_wall``
            or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding. The default is the root of the range.
        max_terms: Refuse a CQM if the child would get a BQM with more terms than this.
        max_variables: The most variables in a BQM that the child gets. The default is the child's
            own limit.

    Raises:
        InputError: If the child is no sampler of BQMs, or an option is not valid.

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
        """Return the child's properties, and ``minimum_time_limit_s`` as Leap's CQM solver has it.

        Examples:
            >>> issp.SlackFreeComposite(dimod.ExactSolver()).properties
            {'child_properties': {}, 'minimum_time_limit_s': 1.0}
        """
        least = least_stated_time(properties_of(self.child)) or _USEFUL_SECONDS
        return super().properties | {"minimum_time_limit_s": least}

    def min_time_limit(self, cqm: dimod.ConstrainedQuadraticModel) -> float:
        """Return the least ``time_limit`` to give with a CQM, as Leap's CQM sampler does.

        Args:
            cqm: The model.

        Returns:
            The least number of seconds that the child accepts for the CQM's first BQM. If the child
            has no such minimum, it is 1, which is only advice.

        Raises:
            InputError: If the child is paid, and the CQM is one that :meth:`sample_cqm` refuses.

        Examples:
            >>> cqm = dimod.generators.knapsack([3, 4, 5], [2, 3, 4], 5)
            >>> issp.SlackFreeComposite(dimod.ExactSolver()).min_time_limit(cqm)
            1.0
        """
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
        """Search for the feasible rows of least energy of a CQM.

        A child that has a parameter ``time_limit``, ``target_energy``, ``max_gap`` or ``label``
        gets your value, and applies it to the BQM that it samples. The composite checks its limits
        between calls. It makes no call if one of ``initial_states`` or the trivial row already
        meets ``target_energy``, ``max_gap`` or the lower bound.

        The run stops at a gap of 0. It also stops at the optimum of the constraints as written, if
        dimod's tolerance leaves a gap of about 1e-4 or less. That tolerance is 1e-8 plus a
        millionth of the right side. An energy of 0 above the bound has an infinite gap.

        If a paid child gets only one job, neal first samples the model to adjust its penalties,
        until the lowest reads are feasible. Those reads are thrown away.

        Args:
            cqm: The model. It is not changed.
            time_limit: Seconds for the run, as ``max_seconds``. If you also give ``max_calls``, and
                the child takes a ``time_limit``, it limits only each call.
            target_energy: Stop once a feasible row has this energy or a lower one.
            max_gap: Stop once ``info["gap"]`` is at most this fraction, such as 0.001. That is the
                best feasible energy's distance from a proven bound, as a share of that energy.
            initial_states: Rows in the CQM's variables to start from. The result is no worse than
                the best feasible one. With :func:`poly_to_cqm`, pass rows from before ``invert``.
                States in the bits of the child's model are passed to the child as they are.
            label: A name for the run, which is returned as ``info["problem_label"]``.
            fill: Whether to add two kinds of row, which are marked ``is_filled``. One is a read
                whose continuous variables a linear programme has set. The other, also marked
                ``is_trivial``, is the best feasible point with its variables at their bounds or 0.
                That row does not steer the search. With ``fill=False``, a real has 256 values.
            seed: The same seed gives the same samples, if the child takes a seed and no time limit
                ends the run.
            max_calls: The most calls to the child. The default is 40, or no limit if you give a
                time. A paid child gets five if it is a QPU, and otherwise one.
            max_seconds: Start no call but the first after this long.
            progress_bar: Whether long runs show a bar. The default is to show one on a terminal.
            default_calls: Replaces the default of ``max_calls``, but never raises a paid child's.
            **parameters: Passed to the child on every call, in place of any default.

        Returns:
            The reads of all calls, feasible or not, and the added rows. Only the best 10,000 are
            kept, or fewer for a large CQM. A row's energy is the objective plus the penalties of
            any soft constraints. The vectors are ``is_feasible``, ``is_satisfied``, ``is_filled``,
            ``is_trivial`` and a QPU's ``chain_break_fraction``. ``info`` has ``lower_bound``,
            ``gap``, ``constraint_labels``, ``calls``, ``run_time``, ``charge_time``, a QPU's
            summed ``timing``, any ``problem_ids``, and ``prices``. Those are the Lagrange
            multipliers: about how much the objective falls as each right side rises by 1. An
            integer that an equality such as ``a * b - y == 0`` defines is worked out from the
            read's other values.

        Raises:
            InputError: If an argument is not valid, or the CQM has something that cannot be
                encoded, such as an unbounded variable or a number that is not finite. No call has
                then been made.
            SamplerError: If a call fails. Its ``sampleset`` has the rows so far.
            Interrupted: On Ctrl-C. Its ``sampleset`` has the rows so far.

        Warns:
            UserWarning: If no row is feasible, naming the constraints that were broken most. If
                it is proven that none can be, no call is made.

        Examples:
            >>> import neal
            >>> cqm = dimod.generators.random_knapsack(40, seed=1)
            >>> samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, max_gap=0.05, seed=1)
            >>> best = samples.filter(lambda row: row.is_feasible).first
            >>> cqm.check_feasible(best.sample), samples.info["gap"] <= 0.05
            (True, True)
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
