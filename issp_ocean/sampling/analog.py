"""Simulate an analog chip, to show what its ranges, errors and heat do to a model.

This is classical annealing of a blurred model, with no quantum dynamics. docs/qpu.md gives the
source of each number.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from issp_ocean.common.exported import exported
from issp_ocean.common.extras import import_extra
from issp_ocean.errors import (
    InputError,
    InputWarning,
    check_choice,
    check_integer,
    check_positive,
    warn,
)
from issp_ocean.sampling.limits import (
    check_duration,
    check_qpu_biases,
    check_qpu_parameters,
    estimated_microseconds,
)
from issp_ocean.sampling.parameters import check_initial_state

# The graphs of whole Advantage2, Advantage and 2000Q processors.
_SHAPES = {"zephyr": [12, 4], "pegasus": [16], "chimera": [16, 16, 4]}
# The last inverse temperature of an anneal is one over the "average single-qubit temperature" that
# D-Wave lists for its warmest chip of each topology. Any other graph gets the warmer of the two.
# In the units of h, it lists 0.221 and 0.198 for Advantage (Pegasus), 0.119 and 0.112 for
# Advantage2 (Zephyr), 0.102 for a research chip, and nothing for Chimera.
_BETAS = {"zephyr": 8.4, "pegasus": 4.5}
# The first inverse temperature, at which a model that fits the ranges is close to random.
_HOT_BETA = 0.1
# The standard deviation of the error on each bias. D-Wave shows 0.01 to 0.025 on an older chip.
_ERROR = 0.01
# The sweeps of one read. More would bring reads closer to equilibrium, and slow the simulation.
SWEEPS = 100
# An Advantage system's ranges, for a sampler that states none.
_RANGES = {"h_range": (-4, 4), "extended_j_range": (-2, 1)}
_LONGEST_JOB = 1e6  # Leap's limit in microseconds, where MockDWaveSampler allows ten times as much
_SIMULATED_PARAMETERS = {"num_reads", "answer_mode", "auto_scale", "label"}


@exported
class SimulatedQPU(dimod.Sampler, dimod.Structured):  # type: ignore[misc]
    """Stands in for ``DWaveSampler``, with a simulation of an analog chip's limits and noise.

    Use it to rehearse a pipeline with no token and at no cost. It takes only models that fit its
    graph, and refuses the jobs that Leap would. It scales the biases into a chip's ranges, adds an
    error to each, and anneals classically to a chip's temperature. A real chip may do better or
    worse. It is built on Ocean's ``MockDWaveSampler``, and needs the ``leap`` extra.

    The ranges and the timing are those of an Advantage system in Ocean's mocks. ``h`` lies within
    ±4, ``J`` from -2 to 1, and the sum of a qubit's ``J`` from -18 to 15. A job may take one
    second. The error is Gaussian, and each read is 100 sweeps of neal.

    Args:
        topology_type: ``"zephyr"`` as in Advantage2, ``"pegasus"`` as in Advantage, or
            ``"chimera"``.
        topology_shape: The size of the graph, such as ``[4]`` for a small Pegasus graph. The
            default is a whole processor: 4,800 qubits for Zephyr, 5,640 for Pegasus, and 2,048
            for Chimera.
        beta: The inverse temperature at which an anneal ends, for biases that are scaled into the
            chip's ranges. The default is 8.4 for Zephyr, and otherwise 4.5.
        error: The standard deviation of the error on each scaled bias, drawn anew for each job.
        seed: With the same seed, the same series of jobs gets the same samples.
        broken_nodes: Qubits to leave out of the graph, with their couplers.
        properties: Solver properties to use in place of the defaults, such as ``h_range``.

    Attributes:
        solver: Ocean's description of the chip, with its ``name`` and
            ``estimate_qpu_access_time``. It has no connection to Leap.

    Raises:
        InputError: For an unknown topology, or a bad shape, ``beta``, ``error`` or ``seed``.
        ImportError: If the ``leap`` extra is not installed.

    Examples:
        >>> from dwave.system import EmbeddingComposite
        >>> qpu = issp.SimulatedQPU("pegasus", [2], seed=1)
        >>> bqm = dimod.BQM({"a": 1}, {"ab": -1, "bc": -1, "ac": -1}, 0, "SPIN")
        >>> print(EmbeddingComposite(qpu).sample(bqm, num_reads=100).first.energy)
        -4.0
    """

    def __init__(
        self,
        topology_type: str = "zephyr",
        topology_shape: Sequence[int] | None = None,
        *,
        beta: float | None = None,
        error: float = _ERROR,
        seed: int | None = None,
        broken_nodes: Iterable[int] = (),
        properties: Mapping[str, Any] | None = None,
    ) -> None:
        shape = _checked_shape(topology_type, topology_shape)
        beta = _beta_of(topology_type) if beta is None else check_positive("beta", beta)
        if isinstance(error, bool) or not isinstance(error, Real) or not 0 <= error < math.inf:
            raise InputError(f"error must be a finite number of at least 0, not {error!r}")
        seed = None if seed is None else check_integer("seed", seed)

        # The mock is held and not inherited from, so that naming this class imports no extra.
        mock = import_extra("dwave.system.testing", "leap").MockDWaveSampler
        timing = import_extra("dwave.cloud.testing.mocks", "leap").qpu_problem_timing_data()
        self._mock: Any = mock(
            topology_type=topology_type,
            topology_shape=shape,
            broken_nodes=set(broken_nodes),
            properties={
                "chip_id": SimulatedQPU.__name__,
                "simulation": {"beta": beta, "error": float(error)},
                "problem_run_duration_range": [0.0, _LONGEST_JOB],
                "problem_timing_data": timing,
                **(properties or {}),
            },
            parameter_warnings=False,
            exact_solver_cutoff=0,  # or it would put a ground state among a small model's reads
        )
        self._mock.substitute_sampler = AnalogAnnealer(self.properties, seed)
        description = {"identity": {"name": SimulatedQPU.__name__}, "properties": self.properties}
        self.solver = import_extra("dwave.cloud.solver", "leap").StructuredSolver(None, description)

    def __repr__(self) -> str:
        topology, noise = self.properties["topology"], self.properties["simulation"]
        return (
            f"<SimulatedQPU: a simulation of {len(self.nodelist):,} {topology['type']} qubits, "
            f"beta={noise['beta']:g}, error={noise['error']:g}>"
        )

    @property
    def nodelist(self) -> Any:
        """Return the working qubits, as a sorted list."""
        return self._mock.nodelist

    @property
    def edgelist(self) -> Any:
        """Return the working couplers, as a sorted list of pairs of qubits."""
        return self._mock.edgelist

    @property
    def parameters(self) -> Any:
        """Return a dict whose keys are the parameters that a QPU takes."""
        return self._mock.parameters

    @property
    def properties(self) -> Any:
        """Return a dict of a QPU's properties, with ``beta`` and ``error`` under ``simulation``."""
        return self._mock.properties

    def to_networkx_graph(self) -> Any:
        """Return the graph of working qubits and couplers.

        Returns:
            A NetworkX graph that carries its topology, as minorminer's clique finder needs.

        Examples:
            >>> len(issp.SimulatedQPU("chimera", [1, 1, 4]).to_networkx_graph())
            8
        """
        return self._mock.to_networkx_graph()

    @dimod.bqm_structured  # type: ignore[untyped-decorator]
    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Sample a model whose variables are qubits, as one job.

        Args:
            bqm: The model. Use an embedding composite for one that does not fit the graph.
            **parameters: Those of ``DWaveSampler``. The simulation follows ``num_reads``,
                ``answer_mode``, ``auto_scale`` and ``label``. Any other, such as an anneal
                schedule, is checked and counts toward the job's time. It does not change the
                samples, and an :class:`InputWarning` says so.

        Returns:
            The samples, with their energies in the model as given. ``info["simulation"]`` has
            ``beta`` and ``error``, and ``info["timing"]`` has Ocean's estimate of the access time.

        Raises:
            InputError: For a job that Leap would refuse.
            dimod.exceptions.BinaryQuadraticModelStructureError: If the model is off the graph.

        Examples:
            >>> qpu = issp.SimulatedQPU("chimera", [1, 1, 4], seed=1)
            >>> bqm = dimod.BQM({0: 1}, {(0, 4): 1}, 0, "SPIN")
            >>> print(qpu.sample(bqm, num_reads=10).first.energy)
            -2.0
        """
        if unknown := sorted(parameters.keys() - self.parameters.keys()):
            raise InputError(f"a QPU has no parameter {unknown[0]!r}")
        given = {name: value for name, value in parameters.items() if value is not None}
        check_qpu_parameters(self.properties, given)
        check_qpu_biases(self.properties, given, bqm)
        if isinstance(state := given.get("initial_state"), Mapping):
            check_initial_state(state, bqm.variables)
        timing = self._timing(bqm.num_variables, given)
        check_duration(self.properties, timing["qpu_access_time"])
        if ignored := ", ".join(sorted(given.keys() - _SIMULATED_PARAMETERS)):
            warn(f"SimulatedQPU does not simulate {ignored}, which a chip would heed", InputWarning)
        sampleset = self._mock.sample(bqm, **given)
        sampleset.info["timing"] |= timing
        sampleset.info["simulation"] = dict(self.properties["simulation"])
        return sampleset

    def _timing(self, qubits: int, parameters: dict[str, Any]) -> dict[str, float]:
        """Return Ocean's estimates of a job's times, in microseconds."""
        qubits = max(1, qubits)  # the estimate takes its logarithm
        access = estimated_microseconds(self, qubits, parameters)
        programming = estimated_microseconds(self, qubits, parameters | {"num_reads": 0})
        return {
            "qpu_access_time": access,
            "qpu_programming_time": programming,
            "qpu_sampling_time": access - programming,
        }


class AnalogAnnealer:
    """Samples embedded models with a chip's ranges, errors and heat, and checks nothing.

    Args:
        properties: The chip's solver properties. They give its ranges, and either its topology or,
            for a :class:`SimulatedQPU`, the ``beta`` and ``error`` that were chosen for it.
        seed: The seed of the errors and the anneals.
    """

    def __init__(self, properties: Mapping[str, Any], seed: int | None = None) -> None:
        self._properties, self._rng = properties, np.random.default_rng(seed)
        topology = (properties.get("topology") or {}).get("type")
        noise = properties.get("simulation") or {"beta": _beta_of(topology), "error": _ERROR}
        self.beta, self.error = noise["beta"], noise["error"]

    def sample(
        self, bqm: dimod.BinaryQuadraticModel, num_reads: int = 1, auto_scale: bool = True, **_: Any
    ) -> dimod.SampleSet:
        """Program the chip once, and return a row for each read. Other parameters are ignored."""
        spins = bqm.spin
        h, (rows, columns, j), _, qubits = spins.to_numpy_vectors(return_labels=True)
        scale = (overshoot(spins, self._properties) or 1) if auto_scale else 1
        h, j = (x / scale + self._rng.normal(0, self.error, len(x)) for x in (h, j))
        programmed = dimod.BinaryQuadraticModel.from_numpy_vectors(
            h, (rows, columns, j), 0, "SPIN", variable_order=qubits
        )
        reads = SimulatedAnnealingSampler().sample(
            programmed,
            num_reads=int(num_reads),
            num_sweeps=SWEEPS,
            beta_range=(min(_HOT_BETA, self.beta), self.beta),
            seed=int(self._rng.integers(2**31)),
        )
        return dimod.SampleSet.from_samples_bqm(reads.change_vartype(bqm.vartype), bqm)


def overshoot(spins: dimod.BinaryQuadraticModel, properties: Mapping[str, Any]) -> float:
    """Return the factor by which a spin model must shrink to just fit a chip's ranges."""
    h, (rows, columns, j), _ = spins.to_numpy_vectors(sort_labels=False)
    coupling_sums = np.bincount(rows, j, len(h)) + np.bincount(columns, j, len(h))
    biases = {"h_range": h, "extended_j_range": j, "per_qubit_coupling_range": coupling_sums}
    ranges = _RANGES | dict(properties)
    return max(
        float(max(values.min(initial=0) / ranges[name][0], values.max(initial=0) / ranges[name][1]))
        for name, values in biases.items()
        if name in ranges
    )


def _beta_of(topology_type: str | None) -> float:
    """Return the inverse temperature of a chip of this topology."""
    return _BETAS.get(topology_type or "", min(_BETAS.values()))


def _checked_shape(topology_type: str, shape: Sequence[int] | None) -> list[int]:
    """Return the shape of a graph as a list, which is that of a whole processor for None."""
    check_choice("topology_type", topology_type, _SHAPES)
    whole = _SHAPES[topology_type]
    if shape is None:
        return list(whole)
    if not isinstance(shape, list | tuple) or not 1 <= len(shape) <= len(whole):
        raise InputError(f"topology_shape must be a list such as {whole}, not {shape!r}")
    least = 2 if topology_type == "pegasus" else 1  # a Pegasus graph of size 1 has no qubits
    return [check_integer("each number of topology_shape", size, least) for size in shape]
