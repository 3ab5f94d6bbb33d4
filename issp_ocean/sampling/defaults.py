"""The parameters that a sampler gets unless the user gives them."""

import enum
from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from issp_ocean.sampling.chain import Trait, has_trait, layers, properties_of
from issp_ocean.sampling.kinds import Kind


class Purpose(enum.Enum):
    """What the model of a call is for, which decides its default reads, sweeps and chain strength.

    A priced model holds its constraints with Lagrange multipliers and small penalties.
    """

    WINDOW = enum.auto()  # bring a total to its target, with one bit for each interval or move
    LATTICE = enum.auto()  # the same, with one bit for each vector of a reduced lattice basis
    ENCODED = enum.auto()  # the same, with variables that also give the intervals' values
    PRICED_NEIGHBOURHOOD = enum.auto()  # lower a selection's cost, with one bit for each move
    PRICED_PROBLEM = enum.auto()  # lower the cost over all intervals
    PRICED_CQM = enum.auto()  # sample a CQM, or a part of one, as a BQM
    SUBPROBLEM = enum.auto()  # sample the BQM that remains when part of a polynomial is fixed

    @property
    def is_priced(self) -> bool:
        """Return whether the model holds its constraints with Lagrange multipliers."""
        return self in (Purpose.PRICED_NEIGHBOURHOOD, Purpose.PRICED_PROBLEM, Purpose.PRICED_CQM)


# A default gives way to any parameter that would contradict it.
_OVERRIDDEN_BY = {
    "num_reads": {"initial_states", "time_limit"},
    "num_sweeps": {"beta_schedule", "num_sweeps_per_beta", "schedule", "Hp_field"},
    "beta_range": {"beta_schedule"},
    "num_restarts": {"timeout"},
    "timeout": {"num_restarts"},
    "lower_bound_z": {"timeout", "num_restarts"},
}
_QPU_READS = 500
_READ_MICROSECONDS = 400  # generous for an anneal of the default length, and its readout
_DEFAULT_ANNEAL = 20  # microseconds
_DECORRELATION: dict[str, Any] = {  # an Advantage system's, for a solver that states none
    "decorrelation_time_range": (500, 10_000),
    "decorrelation_max_nominal_anneal_time": 2000,
}
_USABLE_DURATION = 0.9  # the rest is for programming the chip
# A quick annealer's effort, where the size of the model does not matter. More reads and sweeps
# find more in one call, and leave time for fewer calls.
_FIXED_SCHEDULES = {
    Purpose.LATTICE: {"num_reads": 8, "num_sweeps": 500},
    Purpose.PRICED_NEIGHBOURHOOD: {"num_reads": 64, "num_sweeps": 10},
    Purpose.PRICED_PROBLEM: {"num_reads": 32, "num_sweeps": 50},
    Purpose.SUBPROBLEM: {"num_reads": 2, "num_sweeps": 30},
}
_LATTICE_BETAS = 8, 16  # over the energy of a typical move
_VARIABLES_PER_SWEEP, _CQM_SWEEPS, _CQM_READS = 5, (50, 1000), (2, 100)
_CQM_SWEEPS_IN_ALL, _CQM_FLIPS = 1400, 80_000  # in a call; the more generous one holds


def default_parameters(
    sampler: Any,
    kind: Kind,
    model: Any,
    purpose: Purpose,
    calls: int,
    given: Mapping[str, Any],
    betas: tuple[float, float] | None,
) -> dict[str, Any]:
    """Defaults for one call. The caller passes on those that the sampler accepts."""
    solver = layers(sampler)[-1]
    defaults: dict[str, Any] = {"marginals": False}
    if kind.is_paid:
        defaults |= {"num_reads": qpu_reads(properties_of(sampler), given), "label": "issp-ocean"}
    elif has_trait(solver, Trait.TABU):
        # Counted steps in place of its 20 ms timeout, so that a seed gives one result.
        defaults |= {"num_reads": 32, "num_restarts": 0, "timeout": None, "lower_bound_z": 2000}
        defaults["coefficient_z_first"] = 100
    elif kind.is_quick:
        defaults |= _schedule(len(model.variables), purpose, calls)
        # A composite may rescale the model, and then only neal can tell its temperatures.
        if solver is sampler and has_trait(sampler, Trait.NEAL):
            own = _lattice_betas if purpose is Purpose.LATTICE else beta_range
            defaults["beta_range"] = betas or own(model)
    else:
        needs_few_sweeps = purpose in (Purpose.WINDOW, Purpose.PRICED_NEIGHBOURHOOD)
        defaults |= {"num_reads": 32, "num_sweeps": 50 if needs_few_sweeps else 200}
    if has_trait(solver, Trait.TREE) and isinstance(model, dimod.BinaryQuadraticModel):
        # It tells states apart only by the variables that have a bias.
        biased = sum(1 for v in model.variables if model.get_linear(v) or model.degree(v))
        if biased < model.num_variables:
            defaults["num_reads"] = min(defaults["num_reads"], 2**biased)
    if isinstance(model, dimod.BinaryPolynomial):  # HigherOrderComposite's own strength is 1
        defaults["penalty_strength"] = max(1, *(abs(b) for term, b in model.items() if term))
    return {
        name: value
        for name, value in defaults.items()
        if _OVERRIDDEN_BY.get(name, set()).isdisjoint(given)
    }


def qpu_reads(properties: Mapping[str, Any], given: Mapping[str, Any]) -> int:
    """As many as Leap's limits on a job allow, up to the default."""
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
    """A large model must be right in more places at once, so it gets longer reads, and fewer."""
    sweeps = int(np.clip(variables / _VARIABLES_PER_SWEEP, *_CQM_SWEEPS))
    sweeps_in_all = max(_CQM_SWEEPS_IN_ALL, _CQM_FLIPS / max(1, variables))
    return {"num_reads": int(np.clip(sweeps_in_all / sweeps, *_CQM_READS)), "num_sweeps": sweeps}


def _schedule(variables: int, purpose: Purpose, calls: int) -> dict[str, int]:
    """Many short reads beat a few long ones, and large models get fewer to keep calls short."""
    if purpose in _FIXED_SCHEDULES:
        return _FIXED_SCHEDULES[purpose]
    if purpose is Purpose.PRICED_CQM:
        return _cqm_schedule(variables)
    if purpose is Purpose.ENCODED:
        return {"num_reads": max(4, min(128, 128 * 200**2 // variables**2)), "num_sweeps": 20}
    # Most problems end within two calls. Harder ones spread a call's cost over more reads.
    reads = 40 if calls < 2 else 128 if calls < 16 else 400
    return {"num_reads": max(8, min(reads, reads * 32**2 // variables**2)), "num_sweeps": 4}


def beta_range(bqm: dimod.BinaryQuadraticModel) -> tuple[float, float]:
    """From where the largest variables still flip to where the smallest have frozen.

    Near the target a flip costs the square of its weight, which is the scale of the couplings.
    neal's own range starts far hotter than that, and takes longer to work out than to sample.
    """
    linear, (_, _, quadratic), _ = bqm.to_numpy_vectors(sort_labels=False)
    sizes = np.abs(quadratic if quadratic.any() else linear)
    sizes = sizes[sizes > 0]
    return (1 / sizes.max(), 30 / sizes.min()) if len(sizes) else (1.0, 1.0)


def _lattice_betas(bqm: dimod.BinaryQuadraticModel) -> tuple[float, float]:
    """All moves cost about the same, so only a narrow range of temperatures is of use."""
    linear = bqm.to_numpy_vectors(sort_labels=False).linear_biases
    typical = float(np.median(abs(linear))) or 1
    hot, cold = _LATTICE_BETAS
    return hot / typical, cold / typical
