"""Check a job against the limits that a Leap solver states, before anything is sent.

The rules are those of "QPU Solver Parameters" in Ocean's documentation. A limit that the solver's
properties do not state is not checked. All of a QPU's times are in microseconds.
"""

import contextlib
import itertools
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import dimod
import numpy as np

from issp_ocean.common.extras import import_extra
from issp_ocean.errors import InputError
from issp_ocean.sampling.chain import Trait, is_stock, layers, properties_of, takes_nonlinear_models

Values = Mapping[str, Any]  # a solver's properties, or a job's parameters

_FLAGS = (
    "auto_scale",
    "fast_anneal",
    "flux_drift_compensation",
    "reduce_intersample_correlation",
    "reinitialize_state",
)
_LONGEST_LABEL = 1024  # characters
_TIME_DIGITS = 2  # Leap rounds a standard anneal's times to so many decimals
_ROUNDING = 1e-9  # what float arithmetic may add to a value that is meant to be at its limit


def check_qpu_parameters(properties: Values, parameters: Values) -> None:
    """Raise ``InputError`` if a QPU with these properties would refuse the parameters."""
    given = {name: value for name, value in parameters.items() if value is not None}
    check_label(given.get("label"))
    for name in _FLAGS:
        if given.get(name, False) not in (False, True):
            raise InputError(f"{name} must be true or false, not {given[name]!r}")
    if given.get("answer_mode", "raw") not in ("raw", "histogram"):
        raise InputError(f"answer_mode must be raw or histogram, not {given['answer_mode']!r}")
    reads = given.get("num_reads", 1)
    _check_range("num_reads", reads, properties.get("num_reads_range", (1, math.inf)))
    if reads != int(reads):
        raise InputError(f"num_reads must be an integer, not {reads}")
    pauses = {}
    for name in "programming_thermalization", "readout_thermalization":
        pauses[name] = given.get(name, 0)
        if name in given:
            _check_range(name, given[name], properties.get(f"{name}_range", (0, math.inf)))
    anneal = _checked_anneal_time(properties, given)
    if "h_gain_schedule" in given:
        _check_gain_schedule(properties, given["h_gain_schedule"], anneal)
    _check_lists_by_qubit(properties, given)
    # This leaves out the readout and the programming, so the job can only take longer.
    read = anneal + pauses["readout_thermalization"]
    check_duration(properties, reads * read + pauses["programming_thermalization"])


def check_qpu_biases(
    properties: Values, parameters: Values, bqm: dimod.BinaryQuadraticModel
) -> None:
    """Raise ``InputError`` if a QPU would refuse this model of its qubits with these parameters."""
    if not limits_biases(parameters):
        return
    spins = bqm.spin
    h, j = list(spins.linear.values()), list(spins.quadratic.values())
    if parameters.get("fast_anneal") and np.abs(h).max(initial=0) > _ROUNDING:
        raise InputError("fast_anneal needs every h to be 0, and this model has linear biases")
    if parameters.get("auto_scale") in (None, True):
        return
    j_range = "extended_j_range" if "extended_j_range" in properties else "j_range"
    totals = [sum(spins.adj[qubit].values()) for qubit in spins.variables]
    for what, values, name in (
        ("an h", h, "h_range"),
        ("a J", j, j_range),
        ("a total J on one qubit", totals, "per_qubit_coupling_range"),
        ("a total J in one group", _group_totals(properties, spins), "per_group_coupling_range"),
    ):
        low, high = properties.get(name, (-math.inf, math.inf))
        if outside := [x for x in values if not low - _ROUNDING <= x <= high + _ROUNDING]:
            raise InputError(
                f"auto_scale is false, but the embedded model has {what} of "
                f"{max(outside, key=abs):g}, outside the solver's {name} of {low:g} to {high:g}; "
                "leave auto_scale on"
            )


def limits_biases(parameters: Values) -> bool:
    """Return whether the parameters restrict a QPU's biases: a fast anneal, or no auto-scaling."""
    return bool(parameters.get("fast_anneal")) or parameters.get("auto_scale") not in (None, True)


def check_duration(properties: Values, microseconds: float) -> None:
    """Raise ``InputError`` if a job that takes this long is more than a QPU allows."""
    longest = properties.get("problem_run_duration_range", (0, math.inf))[1]
    if microseconds > longest:
        raise InputError(
            f"the job would take the QPU at least {microseconds / 1e6:g} s, and the solver allows "
            f"{longest / 1e6:g} s; lower num_reads, or shorten the anneal or its pauses"
        )


def estimated_microseconds(qpu: Any, qubits: int, parameters: Values) -> float:
    """Return Ocean's estimate of a job's access time, or 0 if it has none for this solver."""
    estimate = getattr(getattr(qpu, "solver", None), "estimate_qpu_access_time", None)
    if estimate and qpu.properties.get("problem_timing_data"):
        with contextlib.suppress(KeyError, ValueError):  # a timing model that Ocean does not know
            given = {name: value for name, value in parameters.items() if value is not None}
            return float(estimate(qubits, **given))
    return 0


def check_label(label: object) -> None:
    """Raise ``InputError`` if Leap would refuse this label for a job. None means no label."""
    if label is None:
        return
    is_text = isinstance(label, str) and label.encode("cp1252", "ignore").decode("cp1252") == label
    if not is_text or not 0 < len(str(label)) <= _LONGEST_LABEL:
        raise InputError(f"label must be text of 1 to {_LONGEST_LABEL} Windows-1252 characters")


def _check_range(name: str, value: Any, limits: Any) -> None:
    """Raise unless a value is a number within the limits, which are the lowest and the highest."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not -math.inf < value < math.inf:
        raise InputError(f"{name} must be a number, not {value!r}")
    low, high = limits
    if not low <= value <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {allowed}, not {value}")


def _checked_anneal_time(properties: Values, given: Values) -> float:
    """Check the parameters that shape the anneal, and return its length, or 0 if unknown."""
    is_fast = given.get("fast_anneal")
    if is_fast and (barred := given.keys() & {"initial_state", "h_gain_schedule"}):
        raise InputError(f"fast_anneal cannot go with {min(barred)}")
    time_range = "fast_anneal_time_range" if is_fast else "annealing_time_range"
    limits = properties.get(time_range, (0, math.inf))
    if "anneal_schedule" in given:
        return _checked_schedule_time(properties, given, limits)
    if "annealing_time" not in given:
        return float(properties.get("default_annealing_time", 0))
    time = given["annealing_time"]
    if isinstance(time, float) and not is_fast:
        time = round(time, _TIME_DIGITS)
    _check_range("annealing_time", time, limits)
    return float(time)


def _checked_schedule_time(properties: Values, given: Values, limits: Any) -> float:
    """Check an ``anneal_schedule``, and return its length. ``limits`` bound an anneal's length."""
    if "annealing_time" in given:
        raise InputError("give annealing_time or anneal_schedule, not both")
    points = _checked_points("anneal_schedule", given["anneal_schedule"], (0, 1))
    (_, first), (end, last) = points[0], points[-1]
    is_reverse = first == 1
    if last != 1 or not (is_reverse or points[0] == [0, 0]):
        raise InputError(
            "anneal_schedule must start at [0, 0], or at [0, 1] for a reverse anneal, and end at 1"
        )
    if is_reverse and "initial_state" not in given:
        raise InputError("this anneal_schedule is a reverse anneal, so it needs an initial_state")
    most = properties.get("max_anneal_schedule_points", math.inf)
    if given.get("fast_anneal"):
        most = 2
    elif is_reverse:
        most += 1
    _check_range("the number of points in anneal_schedule", len(points), (2, most))
    shortest, longest = limits
    _check_range("the last time in anneal_schedule", round(end, _TIME_DIGITS), (0, longest))
    for (t0, s0), (t1, s1) in itertools.pairwise(points):
        if abs(s1 - s0) * shortest > t1 - t0 + _ROUNDING:
            raise InputError(
                f"anneal_schedule is too steep from time {t0:g} to {t1:g}: "
                f"the solver needs {shortest:g} microseconds to go from 0 to 1"
            )
    return end


def _check_gain_schedule(properties: Values, schedule: Any, anneal: float) -> None:
    """Check an ``h_gain_schedule`` for an anneal of this length, which is 0 if unknown."""
    gains = properties.get("h_gain_schedule_range", (-math.inf, math.inf))
    points = _checked_points("h_gain_schedule", schedule, gains)
    most = properties.get("max_h_gain_schedule_points", math.inf)
    _check_range("the number of points in h_gain_schedule", len(points), (2, most))
    ends_with_anneal = not anneal or abs(points[-1][0] - anneal) < 10**-_TIME_DIGITS
    if points[0][0] != 0 or not ends_with_anneal:
        raise InputError("h_gain_schedule must start at time 0, and end when the anneal does")


def _checked_points(name: str, schedule: Any, limits: Any) -> list[list[float]]:
    """Return a schedule's pairs of a time and a value. Times must rise, and values be in range."""
    try:
        points = [[time, value] for time, value in schedule]
    except (TypeError, ValueError):
        points = []
    if len(points) < 2:
        raise InputError(f"{name} must list two or more pairs, such as [[0, 0], [20, 1]]")
    for time, value in points:
        _check_range(f"each time in {name}", time, (0, math.inf))
        _check_range(f"each value in {name}", value, limits)
    if any(later[0] <= earlier[0] for earlier, later in itertools.pairwise(points)):
        raise InputError(f"the times in {name} must increase")
    return points


def _check_lists_by_qubit(properties: Values, given: Values) -> None:
    """Check the parameters that list a number for each of the chip's qubits."""
    for name in sorted(given.keys() & {"anneal_offsets", "flux_biases"}):
        values = given[name]
        is_list = isinstance(values, list | tuple | np.ndarray)
        is_numbers = is_list and all(isinstance(value, Real) for value in values)
        if not is_numbers or len(values) != properties.get("num_qubits", len(values)):
            raise InputError(f"{name} must list a number for each of the solver's num_qubits")
    offsets, ranges = given.get("anneal_offsets", ()), properties.get("anneal_offset_ranges", ())
    for qubit, (offset, limits) in enumerate(zip(offsets, ranges, strict=False)):
        if offset and not math.isnan(offset):  # 0 and NaN both mean no offset
            _check_range(f"anneal_offsets[{qubit}]", offset, limits)


def _group_totals(properties: Values, spins: Any) -> list[float]:
    """Return the total J in each group of couplers, if the QPU limits that as Advantage2 does."""
    if "per_group_coupling_range" not in properties:
        return []
    topology, working = properties["topology"], (properties["qubits"], properties["couplers"])
    qpu_graph = import_extra("dwave.system", "leap").qpu_graph
    graph = qpu_graph(topology["type"], topology["shape"], *working)
    groups = import_extra("dwave.system.coupling_groups", "leap").coupling_groups(graph)
    return [sum(spins.quadratic.get(coupler, 0) for coupler in group) for group in groups]


def checked_least_time(sampler: Any, model: Any, asked: object) -> float | None:
    """Return a hybrid solver's least ``time_limit`` for a model, or None if that is not known.

    Raises:
        InputError: If ``asked``, the user's time limit, is outside the range that the solver takes.
    """
    chain, properties = layers(sampler), properties_of(sampler)
    # Ask the first layer that may change the model, since those inside it may get another model.
    solver = next((layer for layer in chain if not is_stock(layer, Trait.TRANSPARENT)), chain[-1])
    least = None
    floor = least_stated_time(properties)
    if takes_nonlinear_models(chain[-1]):  # the user may ask for less time than it estimates
        estimate = getattr(chain[-1], "estimated_min_time_limit", None)  # a wrapper may hide it
        least = float(estimate(model)) if estimate else None
    elif minimum := getattr(solver, "min_time_limit", None):
        least = floor = float(minimum(model))
    most = 3600 * properties.get("maximum_time_limit_hrs", math.inf)
    is_limited = least is not None or most < math.inf or properties.get("category") == "hybrid"
    if asked is None or not is_limited:
        return least
    if not isinstance(asked, int | float) or isinstance(asked, bool) or not floor <= asked <= most:
        is_long = isinstance(asked, Real) and asked > most
        limit = f"at most {most:g}" if is_long else f"at least {floor:g}"
        raise InputError(f"time_limit must be {limit} seconds for this model, not {asked!r}")
    return least


def least_stated_time(properties: dict[str, Any]) -> float:
    """Return a hybrid solver's least ``time_limit`` for any model, or 0 if it states none."""
    by_size = properties.get("minimum_time_limit", [[0, 0]])
    least: float = properties.get("minimum_time_limit_s") or by_size[0][1]
    return least
