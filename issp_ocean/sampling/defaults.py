"""Choose the parameters that a sampler gets unless the user gives them."""

import enum
import math
from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from issp_ocean.sampling.chain import Trait, has_trait, layers, properties_of
from issp_ocean.sampling.kinds import Kind


class Purpose(enum.Enum):
    """Says what a call's model is for, which decides its default reads, sweeps and chain strength.

    A priced model holds its constraints with Lagrange multipliers and small penalties.
    """

    WINDOW = enum.auto()  # bring a total to its target, with one bit for each interval or move
    LATTICE = enum.auto()  # the same, with one bit for each vector of a reduced lattice basis
    ENCODED = enum.auto()  # the same, with variables that also give the intervals' values
    PRICED_NEIGHBOURHOOD = enum.auto()  # lower a selection's cost, with one bit for each move
    PRICED_PROBLEM = enum.auto()  # lower the cost over all intervals
    PRICED_CQM = enum.auto()  # sample a CQM, or a part of one, as a BQM
    SUBPROBLEM = enum.auto()  # sample the BQM that remains when part of a polynomial is fixed


# Each default is left out if the user gives one of these parameters, which would contradict it.
_OVERRIDDEN_BY = {
    "num_reads": {"initial_states", "time_limit"},
    "num_sweeps": {"beta_schedule", "num_sweeps_per_beta", "schedule", "Hp_field"},
    "beta_range": {"beta_schedule"},
    "num_restarts": {"timeout"},
    "timeout": {"num_restarts"},
    "lower_bound_z": {"timeout", "num_restarts"},
}
# The reads of a QPU's job. More find rarer answers, and each is charged for.
_QPU_READS = 500
# The time allowed for a read of the default length. It is generous, since too little would let Leap
# refuse a job, while too much only costs a long job a few reads.
_READ_MICROSECONDS = 400
_DEFAULT_ANNEAL = 20  # a QPU's default annealing_time, in microseconds
# An Advantage system's pauses for reduce_intersample_correlation, for a solver that states none.
_DECORRELATION: dict[str, Any] = {
    "decorrelation_time_range": (500, 10_000),
    "decorrelation_max_nominal_anneal_time": 2000,
}
# The share of Leap's limit on a job's time that reads may fill. The rest is for programming.
_USABLE_DURATION = 0.9
# A quick annealer's effort, where the size of the model does not matter. More reads and sweeps
# find more in one call, and leave time for fewer calls.
_FIXED_SCHEDULES = {
    Purpose.LATTICE: {"num_reads": 8, "num_sweeps": 500},
    Purpose.PRICED_NEIGHBOURHOOD: {"num_reads": 64, "num_sweeps": 10},
    Purpose.PRICED_PROBLEM: {"num_reads": 32, "num_sweeps": 50},
    Purpose.SUBPROBLEM: {"num_reads": 2, "num_sweeps": 30},
}
# The effort of any other free annealer. Its calls are slow to start, so each is made to find more.
_SLOW_READS, _SLOW_FEW_SWEEPS, _SLOW_SWEEPS = 32, 50, 200
# Tabu search counts steps in place of its 20 ms timeout, so that a seed gives one result. A read
# takes 100 steps for each variable, and at least 2,000. More search longer, in slower calls.
_TABU_STEPS = {
    "num_reads": 32,
    "num_restarts": 0,
    "timeout": None,
    "lower_bound_z": 2000,
    "coefficient_z_first": 100,
}
# A window model's reads in the first calls, the next ones and the rest. Most problems end within
# two calls, which should be cheap. Harder ones spread a call's fixed cost over more reads.
_WINDOW_READS_UNTIL_CALL = {2: 40, 16: 128, math.inf: 400}
# The sweeps of a read, the fewest reads, and the size of model above which reads are cut to keep a
# call's time level. More sweeps improve a read, but many short reads find more in the same time.
_WINDOW_SWEEPS, _FEWEST_WINDOW_READS, _FULL_WINDOW_SIZE = 4, 8, 32
_ENCODED_SWEEPS, _FEWEST_ENCODED_READS, _FULL_ENCODED_SIZE = 20, 4, 200
_ENCODED_READS = 128
# A read of a CQM gets a sweep for every so many variables, within the least and the most. The reads
# then fill a call's budget of sweeps or of flips, whichever is larger. A larger budget finds more
# in a call, and leaves fewer calls in which to adjust the Lagrange multipliers.
_VARIABLES_PER_SWEEP, _CQM_SWEEPS, _CQM_READS = 5, (50, 1000), (2, 100)
_CQM_SWEEPS_IN_ALL, _CQM_FLIPS = 1400, 80_000
# An anneal's last inverse temperature, times its smallest coupling. A colder end freezes the small
# variables more surely, and leaves fewer sweeps for the temperatures at which they still move.
_FROZEN = 30
# The first and last inverse temperatures for a lattice model, times the energy of a typical move. A
# hotter start explores more, and wanders too far from the model's start to come back.
_LATTICE_BETAS = 8, 16


def default_parameters(
    sampler: Any,
    kind: Kind,
    model: Any,
    purpose: Purpose,
    calls: int,
    given: Mapping[str, Any],
    betas: tuple[float, float] | None,
) -> dict[str, Any]:
    """Return the default parameters of one call. The caller drops those that the sampler lacks.

    Args:
        sampler: The sampler, with any composites around it.
        kind: The kind of sampler, which says whether its calls are paid for or quick.
        model: What the call is to sample.
        purpose: What that model is for.
        calls: How many calls have been made before this one.
        given: The user's parameters. No default contradicts them.
        betas: The first and last inverse temperatures for neal, if the caller has chosen them.
    """
    solver = layers(sampler)[-1]
    defaults: dict[str, Any] = {"marginals": False}
    if kind.is_paid:
        defaults |= {"num_reads": qpu_reads(properties_of(sampler), given), "label": "issp-ocean"}
    elif has_trait(solver, Trait.TABU):
        defaults |= _TABU_STEPS
    elif kind.is_quick:
        defaults |= _schedule(len(model.variables), purpose, calls)
        # A composite may rescale the model, and then only neal can tell its temperatures.
        if solver is sampler and has_trait(sampler, Trait.NEAL):
            find_betas = _lattice_betas if purpose is Purpose.LATTICE else beta_range
            defaults["beta_range"] = betas or find_betas(model)
    else:
        needs_few_sweeps = purpose in (Purpose.WINDOW, Purpose.PRICED_NEIGHBOURHOOD)
        sweeps = _SLOW_FEW_SWEEPS if needs_few_sweeps else _SLOW_SWEEPS
        defaults |= {"num_reads": _SLOW_READS, "num_sweeps": sweeps}
    if has_trait(solver, Trait.TREE) and isinstance(model, dimod.BinaryQuadraticModel):
        # It fails if asked for more reads than there are states of the variables with a bias.
        biased = sum(1 for v in model.variables if model.get_linear(v) or model.degree(v))
        if biased < model.num_variables:
            defaults["num_reads"] = min(defaults["num_reads"], 2**biased)
    if isinstance(model, dimod.BinaryPolynomial):  # HigherOrderComposite's default of 1 is too weak
        defaults["penalty_strength"] = max(1, *(abs(b) for term, b in model.items() if term))
    return {
        name: value
        for name, value in defaults.items()
        if _OVERRIDDEN_BY.get(name, set()).isdisjoint(given)
    }


def qpu_reads(properties: Mapping[str, Any], given: Mapping[str, Any]) -> int:
    """Return a QPU job's default reads, or fewer if the given parameters would make it too long."""
    schedules = given.get("anneal_schedules") or [given.get("anneal_schedule")]
    anneal = max(
        given.get("annealing_time") or 0, *(x[-1][0] for x in schedules if x is not None), 0
    )
    pause = given.get("readout_thermalization") or 0
    if given.get("reduce_intersample_correlation"):
        timing = _DECORRELATION | (properties.get("problem_timing_data") or {})
        least, longest = timing["decorrelation_time_range"]
        share = (anneal or _DEFAULT_ANNEAL) / timing["decorrelation_max_nominal_anneal_time"]
        pause = max(pause, least + share * (longest - least))
    read = anneal + pause + _READ_MICROSECONDS
    duration = properties.get("problem_run_duration_range", [0, np.inf])[1]
    most = properties.get("num_reads_range", [1, _QPU_READS])[1]
    return max(1, int(min(_QPU_READS, most, _USABLE_DURATION * duration / read)))


def _cqm_schedule(variables: int) -> dict[str, int]:
    """Return a quick annealer's reads and sweeps for a CQM of so many variables.

    A large model must be right in more places at once, so it gets longer reads, and fewer.
    """
    sweeps = int(np.clip(variables / _VARIABLES_PER_SWEEP, *_CQM_SWEEPS))
    sweeps_in_all = max(_CQM_SWEEPS_IN_ALL, _CQM_FLIPS / max(1, variables))
    return {"num_reads": int(np.clip(sweeps_in_all / sweeps, *_CQM_READS)), "num_sweeps": sweeps}


def _schedule(variables: int, purpose: Purpose, calls: int) -> dict[str, int]:
    """Return a quick annealer's reads and sweeps for a model, after so many earlier calls."""
    if purpose in _FIXED_SCHEDULES:
        return _FIXED_SCHEDULES[purpose]
    if purpose is Purpose.PRICED_CQM:
        return _cqm_schedule(variables)
    if purpose is Purpose.ENCODED:
        reads = min(_ENCODED_READS, _ENCODED_READS * _FULL_ENCODED_SIZE**2 // variables**2)
        return {"num_reads": max(_FEWEST_ENCODED_READS, reads), "num_sweeps": _ENCODED_SWEEPS}
    most = next(reads for until, reads in _WINDOW_READS_UNTIL_CALL.items() if calls < until)
    reads = min(most, most * _FULL_WINDOW_SIZE**2 // variables**2)
    return {"num_reads": max(_FEWEST_WINDOW_READS, reads), "num_sweeps": _WINDOW_SWEEPS}


def beta_range(bqm: dimod.BinaryQuadraticModel) -> tuple[float, float]:
    """Return an anneal's first and last inverse temperatures.

    They run from where the largest variables still flip to where the smallest have frozen. Near the
    target a flip costs the square of its weight, which is the scale of the couplings. neal's
    default starts far hotter than that, and takes longer to work out than to sample.
    """
    linear, (_, _, quadratic), _ = bqm.to_numpy_vectors(sort_labels=False)
    sizes = np.abs(quadratic if quadratic.any() else linear)
    sizes = sizes[sizes > 0]
    return (1 / sizes.max(), _FROZEN / sizes.min()) if len(sizes) else (1.0, 1.0)


def _lattice_betas(bqm: dimod.BinaryQuadraticModel) -> tuple[float, float]:
    """Return a narrow range of inverse temperatures, as a lattice's moves all cost alike."""
    linear = bqm.to_numpy_vectors(sort_labels=False).linear_biases
    typical = float(np.median(abs(linear))) or 1
    hot, cold = _LATTICE_BETAS
    return hot / typical, cold / typical
