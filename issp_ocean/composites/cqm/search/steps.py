"""The kinds of call that a search makes to its child sampler.

Most calls sample a penalty model, in which each constraint is a Lagrange multiplier and a square.
Those suit some constraints badly, so an *exact step* samples a model that treats them exactly.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.integers import Floats
from issp_ocean.composites.cqm.penalties.exact import exact_polynomial, needs_exact_polynomial
from issp_ocean.composites.cqm.penalties.model import Penalised, model, temperatures
from issp_ocean.composites.cqm.penalties.moves import needs_lattice_moves
from issp_ocean.composites.cqm.penalties.prepare import Prepared
from issp_ocean.composites.cqm.search import neighbourhoods
from issp_ocean.composites.polynomial import Replicas
from issp_ocean.errors import InputError
from issp_ocean.polynomials.samples import read_bits
from issp_ocean.sampling.defaults import Purpose
from issp_ocean.sampling.loop import Loop


def sample_penalty_model(
    penalised: Penalised, loop: Loop, rng: np.random.Generator, warmth: float = 1
) -> tuple[NDArray[np.int8], dimod.SampleSet]:
    """Sample a model, and return its reads as rows of bits, with the child's answer.

    ``warmth`` multiplies the temperature at which an anneal ends. A model with no bits needs no
    call, and has one empty read.
    """
    if len(penalised.bits):
        bqm, (hot, cold) = model(penalised), temperatures(penalised)
        betas, seed = (min(hot, cold / warmth), cold / warmth), int(rng.integers(2**31))
        parameters = loop.adapter.parameters_for(bqm, Purpose.PRICED_CQM, 0, seed, betas)
        answer = loop.call(bqm, parameters)
    else:
        answer = dimod.SampleSet.from_samples((np.zeros((1, 0)), []), "BINARY", 0)
    try:
        return read_bits(answer, penalised.bits.labels).astype(np.int8), answer
    except InputError as error:
        raise loop.failure(error) from None


class ExactStep(Protocol):
    """A kind of call that treats some of the constraints exactly."""

    def sample(self, incumbent: Floats) -> tuple[Floats, dimod.SampleSet | None]:
        """Return new rows of the CQM, with the child's answer if they are its reads one for one."""


@dataclass(frozen=True)
class LatticeStep:
    """Sample lattice moves near the incumbent, which keep every integer equality.

    The fields are the arguments of :func:`find_exact_steps`.
    """

    prepared: Prepared
    most_bits: float
    loop: Loop
    rng: np.random.Generator

    def sample(self, incumbent: Floats) -> tuple[Floats, dimod.SampleSet | None]:
        """Return the reads and the answer. No call is made if the neighbourhood has no solution."""
        moves = neighbourhoods.lattice_subproblem(
            self.prepared, incumbent, self.most_bits, self.rng
        )
        if moves is None:
            return np.zeros((0, len(incumbent))), None
        reads, answer = sample_penalty_model(moves, self.loop, self.rng)
        return moves.bits.decoder.values(reads), answer


class PolynomialStep:
    """Sample the CQM as a polynomial, with exact penalties for clauses and quadratic equalities.

    It takes the arguments of :func:`find_exact_steps`.
    """

    def __init__(
        self, prepared: Prepared, most_bits: float, loop: Loop, rng: np.random.Generator
    ) -> None:
        table = exact_polynomial(prepared.whole)
        max_variables = None if most_bits == math.inf else int(most_bits)
        self._replicas = Replicas(table, loop.adapter, max_variables, rng)
        self._column_of_bit = np.argsort(np.array(table.variables))
        self._decoder, self._loop = prepared.whole.bits.decoder, loop

    def sample(self, incumbent: Floats) -> tuple[Floats, dimod.SampleSet | None]:
        """Return a row for each replica. Each goes on from its last state, not the incumbent."""
        states = self._replicas.step(self._loop)[:, self._column_of_bit]
        return self._decoder.values(states.astype(np.int8)), None


def find_exact_steps(
    prepared: Prepared, most_bits: float, loop: Loop, rng: np.random.Generator
) -> list[ExactStep]:
    """Return the exact steps that a CQM needs, which for most is none.

    Args:
        prepared: The CQM, presolved and encoded.
        most_bits: The most bits that a call may have.
        loop: The loop that calls the child.
        rng: The search's random numbers.
    """
    steps: list[ExactStep] = []
    if needs_lattice_moves(prepared.program, prepared.scheme.is_coarse):
        steps.append(LatticeStep(prepared, most_bits, loop, rng))
    if needs_exact_polynomial(prepared.whole, prepared.size_of(prepared.whole.bits).terms):
        steps.append(PolynomialStep(prepared, most_bits, loop, rng))
    return steps
