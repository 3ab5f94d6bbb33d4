"""A job's file."""

from dataclasses import fields
from decimal import Decimal
from typing import Any

from issp_ocean.disk import PathLike, naming
from issp_ocean.errors import InputError
from issp_ocean.formats.documents import (
    make_problem,
    problem_arguments,
    problem_document,
    version_for,
)
from issp_ocean.formats.json_text import (
    check_stamp,
    dump_json,
    parse_json,
    read_json,
    stamp,
    write_json,
)
from issp_ocean.models.options import PRICED
from issp_ocean.solution.job import Job, warm_answer


def write_job(job: Job, path: PathLike) -> None:
    document = vars(job) | {"problem": problem_document(job.problem)}
    parameters = job.options.get("parameters")
    if parameters is not None:
        recorded = {name: _for_the_record(value) for name, value in parameters.items()}
        document["options"] = job.options | {"parameters": recorded}
    version = _version_of(job)
    if version < 3:
        document.pop("warm_start", None)
    if version < 2:
        document.pop("cost_bound", None)
    write_json(stamp("job", version) | document, path)


def _version_of(job: Job) -> int:
    """The oldest whose readers judge the job's answer rightly."""
    is_nl = job.options.get("formulation") == "nl"
    is_priced = job.options.get("range_penalty") == PRICED
    if job.warm_start or is_priced or (is_nl and job.moves):
        return 3
    has_encoded_core = job.moves is not None and len(job.moves) < len(job.labels)
    return max(version_for(job.problem), 2 if is_nl or has_encoded_core else 1)


def _for_the_record(value: Any) -> Any:
    """A parameter that JSON cannot hold, such as a function, goes by its name."""
    try:
        parse_json(dump_json(value))
    except (InputError, TypeError, ValueError):
        return f"<{getattr(value, '__name__', type(value).__name__)}>"
    return value


def read_job(path: PathLike) -> Job:
    with naming(path):
        document = read_json(path)
        types = {"problem_id": str, "solver": str, "options": dict, "upper_bound": int}
        optional: dict[str, Any] = dict.fromkeys(["chains", "start", "moves"], list | None)
        optional |= {"cost_bound": int | Decimal | None, "warm_start": dict | None}
        check_stamp(document, "job", **types, variables=list, labels=list, **optional)
        document["problem"] = make_problem(**problem_arguments(document.get("problem")))
        job = Job(**{field.name: document.get(field.name) for field in fields(Job)})
        if not _is_consistent(job):
            raise InputError("the job is damaged: its variables, chains or moves do not match")
        if job.warm_start is not None:
            warm_answer(job)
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
