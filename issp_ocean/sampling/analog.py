"""A simulated analog chip. It shows what range, error and heat do to a model; it is not a QPU.

docs/qpu.md gives the source of each number.
"""

from typing import Any

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

H_RANGE, J_RANGE = (-4, 4), (-2, 1)
_CONTROL_ERROR = 0.01  # the standard deviation of each bias, anew at each programming
_BETAS = 0.1, 8  # where the anneal starts, and where it freezes
SWEEPS = 100


class AnalogAnnealer:
    """Samples an embedded model. ``MockDWaveSampler`` takes it as its ``substitute_sampler``."""

    def __init__(self, seed: int | None = None) -> None:
        self._rng = np.random.default_rng(seed)

    def sample(
        self, bqm: dimod.BinaryQuadraticModel, num_reads: int = 1, **_: Any
    ) -> dimod.SampleSet:
        h, (rows, columns, j), _, qubits = bqm.spin.to_numpy_vectors(return_labels=True)
        scale = max(overshoot(h, H_RANGE), overshoot(j, J_RANGE)) or 1
        h, j = (x / scale + self._rng.normal(0, _CONTROL_ERROR, len(x)) for x in (h, j))
        programmed = dimod.BinaryQuadraticModel.from_numpy_vectors(
            h, (rows, columns, j), 0, "SPIN", variable_order=qubits
        )
        reads = SimulatedAnnealingSampler().sample(
            programmed,
            num_reads=num_reads,
            num_sweeps=SWEEPS,
            beta_range=_BETAS,
            seed=int(self._rng.integers(2**31)),
        )
        return dimod.SampleSet.from_samples_bqm(reads.change_vartype(bqm.vartype), bqm)


def overshoot(biases: Any, limits: tuple[float, float]) -> float:
    """By what factor they must shrink to fit a range about 0."""
    return float(max(np.min(biases, initial=0) / limits[0], np.max(biases, initial=0) / limits[1]))
