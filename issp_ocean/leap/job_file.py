"""A submitted job, and its file."""

from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any

from issp_ocean.errors import InputError
from issp_ocean.files.disk import PathLike, naming
from issp_ocean.files.documents import (
    make_problem,
    problem_arguments,
    problem_document,
    version_for,
)
from issp_ocean.files.json_text import check_stamp, read_json, stamp, write_json
from issp_ocean.problem import Problem


@dataclass(frozen=True, repr=False)
class Job:
    """All that :func:`fetch` needs to read Leap's answer, and never the token.

    Attributes:
        problem: The problem.
        problem_id: Leap's id for what was submitted.
        solver: The solver's name.
        options: The formulation, its options and the solver's parameters, for the record.
        upper_bound: The bound that was proven before submitting.
        variables: The label that each variable was sent with.
        labels: What each stands for: a label of the problem's, or the number of a move.
        chains: For a QPU, each variable's qubits.
        start: For a core, the intervals that are selected before its moves.
        moves: For a core, the intervals that each move toggles.
        cost_bound: The bound on the cost that was proven before submitting.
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

    def __repr__(self) -> str:
        return f"<Job: problem id {self.problem_id} on {self.solver}>"


def write_job(job: Job, path: PathLike) -> None:
    document = vars(job) | {"problem": problem_document(job.problem)}
    has_encoded_core = job.moves is not None and len(job.moves) < len(job.labels)
    version = 2 if has_encoded_core else version_for(job.problem)
    if version == 1:
        document.pop("cost_bound", None)
    write_json(stamp("job", version) | document, path)


def read_job(path: PathLike) -> Job:
    with naming(path):
        document = read_json(path)
        types = {"problem_id": str, "solver": str, "options": dict, "upper_bound": int}
        optional: dict[str, Any] = dict.fromkeys(["chains", "start", "moves"], list | None)
        optional["cost_bound"] = int | Decimal | None
        check_stamp(document, "job", **types, variables=list, labels=list, **optional)
        document["problem"] = make_problem(**problem_arguments(document.get("problem")))
        job = Job(**{field.name: document.get(field.name) for field in fields(Job)})
        if not _is_consistent(job):
            raise InputError("the job is damaged: its variables, chains or moves do not match")
        return job


def _is_consistent(job: Job) -> bool:
    def are_indices(items: object, limit: float) -> bool:
        return isinstance(items, list) and all(type(i) is int and 0 <= i < limit for i in items)

    per_variable = [x for x in (job.labels, job.chains) if x is not None]
    least, greatest = job.problem.allowed
    return (
        job.problem_id.replace("-", "").replace("_", "").isalnum()  # it becomes part of a URL
        and all(len(items) == len(job.variables) for items in per_variable)
        and all(type(label) in (str, int) for label in job.variables + job.labels)
        and least <= job.upper_bound <= greatest
        and all(move in job.labels for move in range(len(job.moves or [])))
        and all(job.moves or [])
        and (job.start is None) == (job.moves is None)
        and all(are_indices(x, len(job.problem)) for x in [job.start or [], *(job.moves or [])])
        and all(are_indices(chain, 2**31) for chain in job.chains or [])
    )
