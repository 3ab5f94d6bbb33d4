"""Save and load the record of a job on Leap, from which its answer can be fetched later."""

from dataclasses import fields
from decimal import Decimal
from typing import Any

from issp_ocean.classical.values import warm_answer
from issp_ocean.common.disk import PathLike, naming
from issp_ocean.errors import InputError
from issp_ocean.io.documents import make_problem, problem_arguments, problem_document, version_for
from issp_ocean.io.json_text import check_stamp, dump_json, parse_json, read_json, stamp, write_json
from issp_ocean.models.lattice_labels import parse_moves
from issp_ocean.polynomials.ranges import PRICED
from issp_ocean.problem.job import Job

_MOST_QUBITS = 2**31  # far beyond any chip, so that only a damaged index is refused


def write_job(job: Job, path: PathLike) -> None:
    """Save a job as JSON, in the oldest version of the format that can hold it."""
    document = vars(job) | {"problem": problem_document(job.problem)}
    parameters = job.options.get("parameters")
    if parameters is not None:
        recorded = {name: _json_or_name(value) for name, value in parameters.items()}
        document["options"] = job.options | {"parameters": recorded}
    version = _job_version(job)
    if version < 3:
        document.pop("warm_start", None)
    if version < 2:
        document.pop("cost_bound", None)
    write_json(stamp("job", version) | document, path)


def _job_version(job: Job) -> int:
    """Return the oldest version of the format whose readers would decode this job correctly."""
    if parse_moves(job.problem.prefix, job.labels, len(job.problem)):
        return 4
    is_nl = job.options.get("formulation") == "nl"
    is_priced = job.options.get("range_penalty") == PRICED
    if job.warm_start or is_priced or (is_nl and job.moves):
        return 3
    has_encoded_neighbourhood = job.moves is not None and len(job.moves) < len(job.labels)
    return max(version_for(job.problem), 2 if is_nl or has_encoded_neighbourhood else 1)


def _json_or_name(value: Any) -> Any:
    """Return a sampler's parameter, or only its name if JSON cannot hold it."""
    try:
        parse_json(dump_json(value))
    except (InputError, TypeError, ValueError):
        return f"<{getattr(value, '__name__', type(value).__name__)}>"
    return value


def read_job(path: PathLike) -> Job:
    """Load a job that :func:`write_job` saved, or raise if its file is damaged."""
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
    """Return whether a job's id, bound, labels, chains and moves are valid and agree."""
    is_id = job.problem_id.replace("-", "").replace("_", "").isalnum()  # it goes into a URL
    least, greatest = job.problem.allowed
    is_bound = least <= job.upper_bound <= greatest
    return is_id and is_bound and _labels_match(job) and _chains_match(job) and _moves_match(job)


def _labels_match(job: Job) -> bool:
    are_labels = all(type(label) in (str, int) for label in job.variables + job.labels)
    return are_labels and len(job.labels) == len(job.variables)


def _chains_match(job: Job) -> bool:
    if job.chains is None:
        return True
    are_qubits = all(_are_indices(chain, _MOST_QUBITS) for chain in job.chains)
    return are_qubits and len(job.chains) == len(job.variables)


def _moves_match(job: Job) -> bool:
    if job.start is None or job.moves is None:
        return job.start is None and job.moves is None
    are_intervals = all(_are_indices(x, len(job.problem)) for x in [job.start, *job.moves])
    are_labelled = all(move in job.labels for move in range(len(job.moves)))
    return are_intervals and are_labelled and all(job.moves)


def _are_indices(items: object, limit: int) -> bool:
    """Return whether this is a list of integers from 0 up to, but not including, the limit."""
    return isinstance(items, list) and all(type(i) is int and 0 <= i < limit for i in items)
