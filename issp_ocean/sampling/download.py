"""Download a job's answer from Leap by its id, as a sample set with the model's labels."""

import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import IO, Any

import dimod

from issp_ocean.common.extras import import_extra
from issp_ocean.errors import JobPendingError, LeapError
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.chain import Trait, is_a, is_stock, layers, samples_as_shipped
from issp_ocean.sampling.client import config_of, problems_api

# The pause between requests, which doubles after each fault in a row. Shorter pauses get the
# answer sooner, and make Leap more likely to limit our requests.
_POLL_SECONDS, _MOST_DOUBLINGS = 0.5, 4
# The seconds that one request may wait for its reply. With fewer, a slow connection would never get
# an answer; with more, a dead one would overrun the deadline and leave no time to try again.
_LEAST_TIMEOUT, _MOST_TIMEOUT = 2, 60
# The client's errors that may go away if the request is repeated.
_TRANSIENT_ERRORS = (
    "ResourceLimitsExceededError",  # 429
    "InternalServerError",  # 5xx
    "ConnectionError",
    "ChunkedEncodingError",
    "RequestTimeout",
)
# How long to wait for a lost job, beyond its time limit. Longer saves more paid answers, and delays
# the error if Leap stays out of reach.
_RECOVERY_SECONDS = 30
_MOST_LABELLED_VARIABLES = 10_000  # LeapHybridSampler uploads a larger BQM without its labels
_MEDIA_TYPE = "application/vnd.dwave.sapi.problem+json"


@dataclass(frozen=True)
class SentModel:
    """Holds what it takes to fetch the answer to a model that was sent to Leap, and to read it.

    Attributes:
        problem_id: Leap's id for the job.
        labels: The label that each variable is to have in the samples, in the model's order.
        label_of: The same labels, by the name that a hybrid solver's answer gives the variable.
        chains: For a QPU, the qubits of each variable.
        read_states: For a nonlinear model, a function that makes a sample set from the downloaded
            file of states and an info dict.
    """

    problem_id: str
    labels: list[Any]
    label_of: Mapping[Hashable, Hashable]
    chains: list[list[int]] | None
    read_states: Callable[[IO[bytes], dict[str, Any]], dimod.SampleSet] | None = None


def can_be_fetched(adapter: Adapter) -> bool:
    """Return whether an answer fetched by its id can be read without the sampler's composites."""
    *composites, solver = layers(adapter.sampler)
    embedders = sum(is_stock(layer, Trait.EMBEDS) for layer in composites)
    is_plain = all(is_stock(x, Trait.TRANSPARENT) or is_stock(x, Trait.EMBEDS) for x in composites)
    has_chains = adapter.clique is not None or not isinstance(solver, dimod.Structured)
    is_leaps_own = hasattr(solver, "client") and samples_as_shipped(solver)
    return is_plain and embedders <= 1 and has_chains and is_leaps_own


def chains_of(adapter: Adapter, bqm: Any, parameters: dict[str, Any]) -> list[list[int]] | None:
    """Return the qubits of each of the model's variables, or None if the sampler is no QPU."""
    if not adapter.clique:
        return None
    embedding = adapter.clique.embedding(bqm, **(parameters.get("embedding_parameters") or {}))
    return [list(map(int, embedding[variable])) for variable in bqm.variables]


def recovered(
    adapter: Adapter, model: Any, parameters: dict[str, Any], problem_ids: list[str]
) -> dimod.SampleSet | None:
    """Return the answer to a call that failed, if Leap has one. Nothing is sent again."""
    if len(problem_ids) != 1 or not can_be_fetched(adapter) or adapter.formulation == "nl":
        return None
    solver, labels = layers(adapter.sampler)[-1], list(model.variables)
    # The answer does not say whether Ocean renumbered the variables, and labels that are integers
    # look just like positions. So apply Ocean's rule, whose threshold has no public name.
    most_labelled = getattr(solver, "_INTEGER_BQM_SIZE_THRESHOLD", _MOST_LABELLED_VARIABLES)
    is_renumbered = isinstance(model, dimod.BinaryQuadraticModel) and len(labels) > most_labelled
    uploaded = list(range(len(labels))) if is_renumbered else labels
    label_of = dict(zip(uploaded, labels, strict=True))
    sent = SentModel(problem_ids[0], labels, label_of, chains_of(adapter, model, parameters))
    deadline = time.monotonic() + _RECOVERY_SECONDS + (parameters.get("time_limit") or 0)
    try:
        return download(sent, config_of(solver), deadline)
    except Exception:
        return None  # the caller reports the call's own error, with the job's id


def download(job: SentModel, config: dict[str, Any], deadline: float) -> dimod.SampleSet:
    """Wait for the answer until the deadline, also while Leap is busy, failing or out of reach."""
    # Client.retrieve_answer would need the solver to be online still, with the same graph.
    faults = 0  # in a row
    while True:
        # The client's own retries and timeouts would outlast the deadline.
        timeout = min(max(deadline - time.monotonic(), _LEAST_TIMEOUT), _MOST_TIMEOUT)
        try:
            with problems_api(config, timeout) as problems:
                return _answer(job, problems)
        except Exception as error:
            is_fault = is_a(error, *_TRANSIENT_ERRORS)
            if not (is_fault or isinstance(error, JobPendingError)) or time.monotonic() >= deadline:
                raise
        pause = _POLL_SECONDS * 2**faults
        faults = min(faults + 1, _MOST_DOUBLINGS) if is_fault else 0
        time.sleep(max(0, min(pause, deadline - time.monotonic())))


def _answer(job: SentModel, problems: Any) -> dimod.SampleSet:
    """Ask Leap once for the answer, and raise if the job is pending, cancelled or failed."""
    # Problems.get_problem would refuse a raw answer, which has no num_occurrences.
    problems.session.set_accept(media_type=_MEDIA_TYPE, accept_version="~=3.0", ask_version="3.0.0")
    reply = problems.session.get(job.problem_id).json()
    if reply["status"] in ("PENDING", "IN_PROGRESS"):
        raise JobPendingError(f"problem {job.problem_id} is still pending; fetch it again later")
    if reply["status"] != "COMPLETED":
        reason = reply.get("error_message") or "no reason given"
        outcome = "was cancelled" if reply["status"] == "CANCELLED" else f"failed: {reason}"
        raise LeapError(f"problem {job.problem_id} {outcome}")
    if not reply.get("answer"):
        reply["answer"] = problems.get_problem_answer(job.problem_id).model_dump(mode="json")
    if job.read_states and reply["answer"]["format"] == "binary-ref":
        models = import_extra("dwave.cloud.api.models", "leap")
        reference = models.UnstructuredProblemAnswerBinaryRef(**reply["answer"])
        info = {"timing": reply["answer"]["timing"]}
        sampleset = job.read_states(problems.get_answer_data(reference), info)
    elif reply["answer"]["format"] == "bq":
        sampleset = _from_labels(job, reply)
    else:
        sampleset = _from_qubits(job, reply)
    sampleset.info.update(problem_id=job.problem_id, problem_label=reply.get("label"))
    return sampleset


def _from_labels(job: SentModel, reply: dict[str, Any]) -> dimod.SampleSet:
    """Return a hybrid solver's answer as a sample set with the job's labels."""
    sampleset = import_extra("dwave.cloud.coders", "leap").decode_bq(reply)["sampleset"]
    labels = [job.label_of[variable] for variable in sampleset.variables]
    return dimod.SampleSet(sampleset.record, labels, sampleset.info, sampleset.vartype)


def _from_qubits(job: SentModel, reply: dict[str, Any]) -> dimod.SampleSet:
    """Return a QPU's answer with each chain of qubits resolved to its variable, by majority."""
    result = import_extra("dwave.cloud.coders", "leap").decode_qp_numpy(reply)
    qubits, vartype = result["active_variables"], "SPIN" if reply["type"] == "ising" else "BINARY"
    embedded = dimod.SampleSet.from_samples(
        (result["solutions"][:, qubits], qubits.tolist()),
        vartype,
        energy=result["energies"],
        num_occurrences=result.get("num_occurrences"),
        info={"timing": result["timing"]},
    )
    embedding = dict(zip(job.labels, job.chains or [], strict=True))
    variables_only = dimod.BQM(dict.fromkeys(job.labels, 0), {}, 0, vartype)
    sampleset = import_extra("dwave.embedding", "leap").unembed_sampleset(
        embedded, embedding, variables_only, chain_break_fraction=True
    )
    sampleset.record.energy = embedded.record.energy  # as the chip saw them
    return sampleset
