"""Define the record of one job that was sent to Leap, whose answer can be fetched later."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from issp_ocean.common.exported import exported
from issp_ocean.problem import Problem


@exported
@dataclass(frozen=True, repr=False)
class Job:
    """A job records what was sent to Leap, with all that :func:`fetch` needs to read the answer.

    :func:`submit` returns one. It never holds the API token.

    Attributes:
        problem: The problem.
        problem_id: Leap's id for what was submitted.
        solver: The solver's name.
        options: The formulation, its options and the solver's parameters, for the record.
        upper_bound: The bound on the total that was proven before submitting.
        variables: The label that each variable was sent with.
        labels: What each variable stands for: a label of the problem's model, or a move's index.
        chains: For a QPU, each variable's qubits.
        start: The intervals that are selected before any move is made. It is None unless the
            model is of a neighbourhood, in which each variable is a move away from one answer.
        moves: For a neighbourhood, the intervals that each move selects or deselects.
        cost_bound: The bound on the cost that was proven before submitting.
        warm_start: If the sampler was given one, the best answer before submitting: its ``values``
            in steps, which intervals are ``selected``, and its source, ``found_by``.

    Examples:
        >>> job = issp.submit(problem, sampler, "job.json")  # doctest: +SKIP
        >>> job.problem_id  # doctest: +SKIP
        >>> solution = issp.fetch(job, wait=60)  # doctest: +SKIP
    """

    problem: Problem
    problem_id: str
    solver: str
    options: dict[str, Any]
    upper_bound: int
    variables: list[str | int]
    labels: list[str | int]
    chains: list[list[int]] | None
    start: list[int] | None
    moves: list[list[int]] | None
    cost_bound: int | Decimal | None = None
    warm_start: dict[str, Any] | None = None

    def __repr__(self) -> str:
        return f"<Job: problem id {self.problem_id} on {self.solver}>"
