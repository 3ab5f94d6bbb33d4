"""A small Solver API on loopback, after the requests that dwave-cloud-client makes.

It decodes what is uploaded and samples it. Tests set its attributes to make it misbehave.
"""

import base64
import hashlib
import io
import itertools
import json
import re
import threading
import time
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import dimod
import neal
import numpy as np
from dwave.cloud.solver import StructuredSolver
from dwave.optimization import Model

from issp_ocean.sampling.analog import AnalogAnnealer, SimulatedQPU, overshoot

TOKEN = "stand-in-token"


def make_solvers():
    """The limits are those that D-Wave documents. Tests lower them to reach them cheaply."""
    chip = SimulatedQPU("pegasus", [4], broken_nodes=[20, 77])
    chip.properties["parameters"]["fast_anneal"] = ""  # a typo in the mock's list loses it
    hybrid = {"category": "hybrid", "version": "1", "parameters": {"time_limit": ""}}
    hybrid |= {"maximum_time_limit_hrs": 24.0}
    return {
        "chip": chip.properties,
        "bqm": hybrid
        | {
            "supported_problem_types": ["bqm"],
            "minimum_time_limit": [[1, 3], [1024, 3], [4096, 10], [10**6, 600]],
        }
        | {"maximum_number_of_variables": 10**6, "maximum_number_of_biases": 200_000_000},
        "cqm": hybrid
        | {"supported_problem_types": ["cqm"], "minimum_time_limit_s": 5}
        | {"maximum_number_of_variables": 5_000_000, "maximum_number_of_biases": 200_000_000}
        | {
            "maximum_number_of_constraints": 100_000,
            "maximum_number_of_quadratic_variables": 200_000,
        },
        "nl": hybrid
        | {"supported_problem_types": ["nl"], "maximum_decision_state_size": 52_428_800}
        | {"maximum_number_of_nodes": 2_000_000, "maximum_number_of_states": 1}
        | {"maximum_state_size": 786_432_000},
    }


def breach(problem, limits):
    """Which of Leap's limits on a job's label, reads and time it passes, if any."""
    label, params = problem.get("label", "none"), problem["params"]
    if label is not None and not (
        0 < len(label) <= 1024 and label.encode("cp1252", "replace").decode("cp1252") == label
    ):
        return "the label must be 1 to 1024 Windows-1252 characters"
    if limits["category"] == "hybrid":
        least = (
            limits.get("minimum_time_limit_s") or limits.get("minimum_time_limit", [[0, 0]])[0][1]
        )
        if params["time_limit"] < least:
            return "time_limit is too short"
        is_long = params["time_limit"] > 3600 * limits["maximum_time_limit_hrs"]
        return "time_limit is too long" if is_long else None
    chip = StructuredSolver(None, {"identity": problem["solver"], "properties": limits})
    try:
        microseconds = chip.estimate_qpu_access_time(len(chip_model(problem, limits)), **params)
    except ValueError as error:  # a schedule with annealing_time, or a reverse one with no state
        return str(error)
    reads = params.get("num_reads", 1)
    anneal = (
        params["anneal_schedule"][-1][0]
        if "anneal_schedule" in params
        else params.get("annealing_time", 20)
    )
    if not limits["annealing_time_range"][0] <= anneal <= limits["annealing_time_range"][1]:
        return "annealing_time is out of range"
    is_unscaled = params.get("auto_scale") is False
    if is_unscaled and overshoot(chip_model(problem, limits).spin, limits) > 1 + 1e-9:
        return "a bias is out of range"
    is_long = microseconds > limits["problem_run_duration_range"][1]
    return "too many reads" if reads > limits["num_reads_range"][1] or is_long else None


def nl_breach(model, limits):
    sizes = {"number_of_nodes": model.num_nodes(), "state_size": model.state_size()}
    sizes["decision_state_size"] = model.decision_state_size()
    return next((f"{x} is too large" for x in sizes if sizes[x] > limits[f"maximum_{x}"]), None)


def some_states(model, choose):
    """Try the states of a small nonlinear model, and return some as a file.

    ``choose`` gets the feasible ones and the others, each best first.
    """
    decisions, tried = list(model.iter_decisions()), []

    def put(place, state):
        for decision, values in zip(decisions, state, strict=True):
            decision.set_state(place, values)

    ranges = [
        range(int(np.max(x.upper_bound())) + 1) if k else range(2) for k, x in enumerate(decisions)
    ]
    each = (itertools.product(r, repeat=x.size()) for r, x in zip(ranges, decisions, strict=True))
    model.states.resize(1)
    with model.lock():
        for state in itertools.product(*each):
            put(0, state)
            tried.append((float(model.objective.state(0)), model.feasible(0), state))
    tried.sort()
    chosen = choose(*([state for _, ok, state in tried if ok == wanted] for wanted in (1, 0)))
    model.states.clear()
    model.states.resize(len(chosen))
    for place, state in enumerate(chosen):
        put(place, state)
    with model.states.to_file() as file:
        return file.read()


def chip_model(problem, properties):
    def doubles(field):
        return np.frombuffer(base64.b64decode(problem["data"][field]), "<f8").tolist()

    linear = dict(zip(properties["qubits"], doubles("lin"), strict=True))
    linear = {qubit: bias for qubit, bias in linear.items() if not np.isnan(bias)}
    couplers = [(u, v) for u, v in properties["couplers"] if u in linear and v in linear]
    vartype = "SPIN" if problem["type"] == "ising" else "BINARY"
    return dimod.BQM(linear, dict(zip(couplers, doubles("quad"), strict=True)), 0, vartype)


def sample_chip(problem, properties):
    def packed(array, dtype):
        return base64.b64encode(np.asarray(array, dtype).tobytes()).decode()

    reads = problem["params"].get("num_reads", 1)
    samples = AnalogAnnealer(properties, 0).sample(chip_model(problem, properties), reads)
    answer = {
        "format": "qp",
        "num_variables": max(properties["qubits"]) + 1,
        "active_variables": packed(list(samples.variables), "<i4"),
        "energies": packed(samples.record.energy, "<f8"),
        "num_occurrences": packed(samples.record.num_occurrences, "<i4"),
        "solutions": packed(np.packbits(samples.record.sample > 0, axis=1), "u1"),
        "timing": {"qpu_access_time": 12345},
    }
    if problem["params"].get("answer_mode") == "raw":
        del answer["num_occurrences"]
    return answer


def sample_upload(model):
    """The BQM solver returns one sample. The CQM solver returns several, not all feasible."""
    if isinstance(model, dimod.BQM):
        samples = neal.Neal().sample(model, num_reads=100, num_sweeps=200, seed=0).truncate(1)
    else:
        if model.constraints:
            exact = dimod.ExactCQMSolver().sample_cqm(model)
            rows = exact.record[np.argsort(exact.record.energy, kind="stable")]
            rows = np.concatenate([rows[~rows.is_feasible][:2], rows[rows.is_feasible][:3]])
            found = rows["sample"], exact.variables
        else:
            objective = model.objective
            bqm = dimod.BQM(objective.linear, objective.quadratic, objective.offset, "BINARY")
            found = neal.Neal().sample(bqm, num_reads=100, num_sweeps=20, seed=0).truncate(5)
        judged = dimod.SampleSet.from_samples_cqm(found, model)
        near = judged.record.sample - 1e-7, judged.variables  # floats, as Leap's are
        samples = dimod.SampleSet.from_samples(
            near, "INTEGER", info=judged.info, **judged.data_vectors
        )
    samples.info.update(run_time=3_000_000, charge_time=2_999_000)
    return {"format": "bq", "data": samples.to_serializable(pack_samples=False)}


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.endpoint = f"http://127.0.0.1:{self.server_port}/"
        self.solvers = make_solvers()
        self.uploads, self.problems, self.requests = {}, {}, []
        self.status = "COMPLETED"  # what any problem is said to be, once it has been accepted
        self.pending_polls = 0
        self.is_instant = False  # whether a problem is complete as soon as it is submitted
        self.states = lambda feasible, others: feasible[:1]  # of a nonlinear model
        self.online = True
        self.refusal = None  # an error for each submission
        self.hang_up_on = None  # a pattern of requests that get no reply
        self.faults = []  # HTTP codes for the next requests about a problem, such as 429 or 410
        self.cancelled, self.answers, self.headers = [], {}, []
        self.asked_to_cancel = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        # End the polling of any client that was left open, before the port is given up.
        self.status, self.pending_polls, self.hang_up_on = "CANCELLED", 0, None
        time.sleep(0.05)
        self.shutdown()
        self.server_close()

    def solver(self, name):
        identity = {"name": name} | ({"version": {"graph_id": "1"}} if name == "chip" else {})
        state = {"status": "ONLINE" if self.online else "OFFLINE", "avg_load": 0, "description": ""}
        return {"identity": identity, "properties": self.solvers[name], **state}

    def accept(self, problem):
        if refusal := self.refusal or breach(problem, self.solvers[problem["solver"]["name"]]):
            return {"error_code": 400, "error_msg": refusal}
        if problem["data"]["format"] == "qp":
            problem["answer"] = sample_chip(problem, self.solvers["chip"])
        elif problem["type"] == "nl":
            parts = self.uploads[problem["data"]["data"]]
            problem["model"] = Model.from_file(
                io.BytesIO(b"".join(parts[n] for n in sorted(parts)))
            )
            if refusal := nl_breach(problem["model"], self.solvers["nl"]):
                return {"error_code": 400, "error_msg": refusal}
            self.answers[name := str(len(self.answers))] = some_states(
                problem["model"], self.states
            )
            problem["answer"] = {"format": "binary-ref", "auth_method": "sapi-token", "shape": {}}
            problem["answer"] |= {
                "url": f"{self.endpoint}answers/{name}",
                "timing": {"run_time": 5},
            }
        else:
            parts = self.uploads[problem["data"]["data"]]
            file = io.BytesIO(b"".join(parts[number] for number in sorted(parts)))
            problem["model"] = (dimod.BQM if problem["type"] == "bqm" else dimod.CQM).from_file(
                file
            )
            problem["answer"] = sample_upload(problem["model"])
        problem["id"] = f"problem-{len(self.problems) + 1}"
        self.problems[problem["id"]] = problem
        if self.is_instant:
            return self.report(problem["id"], with_answer=True)
        return self.report(problem["id"]) | {"status": "PENDING"}

    def cancel(self, problem_id):
        """Only a problem that is still waiting can be cancelled."""
        self.asked_to_cancel.append(problem_id)
        status = self.report(problem_id)["status"]
        if status == "IN_PROGRESS":
            return {"error_code": 202, "error_msg": "Attempting to cancel problem in progress"}
        if status != "PENDING":
            return {"error_code": 409, "error_msg": "Problem has been finished"}
        self.cancelled.append(problem_id)
        return self.report(problem_id)

    def report(self, problem_id, with_answer=False):
        problem = self.problems[problem_id]
        report = {key: problem.get(key) for key in ("id", "type", "solver", "label")}
        report |= {"status": self.status, "submitted_on": "2026-01-01T00:00:00Z"}
        if problem_id in self.cancelled:
            report["status"] = "CANCELLED"
        elif self.pending_polls or self.status == "PENDING":
            self.pending_polls = max(0, self.pending_polls - 1)
            time.sleep(0.01)  # the client polls again at once
            report["status"] = "PENDING"
        elif self.status == "IN_PROGRESS":
            time.sleep(0.01)
        elif self.status == "FAILED":
            report["error_message"] = "the fridge is warm"
        elif self.status == "COMPLETED" and with_answer:
            report["answer"] = problem["answer"]
        return report

    def reply(self, method, path, query, body):
        match method, path.strip("/").split("/"):
            case "GET", ["solvers", "remote"]:
                return [self.solver(name) for name in self.solvers]
            case "GET", ["solvers", "remote", name]:
                return self.solver(name)
            case "POST", ["problems"]:
                return [self.accept(problem) for problem in json.loads(body)]
            case "GET", ["problems"]:
                return [self.report(problem_id) for problem_id in query["id"][0].split(",")]
            case "GET", ["problems", problem_id] if problem_id in self.problems:
                return self.report(problem_id, with_answer=True)
            case "DELETE", ["problems"]:
                return list(map(self.cancel, json.loads(body)))
            case "GET", ["answers", name]:
                return self.answers[name]
            case "POST", ["bqm", "multipart"]:
                self.uploads[upload := f"upload-{len(self.uploads)}"] = {}
                return {"id": upload}
            case "PUT", ["bqm", "multipart", upload, "part", number]:
                self.uploads[upload][int(number)] = body
                return {}
            case "GET", ["bqm", "multipart", upload, "status"]:
                parts = [
                    {"part_number": number, "checksum": hashlib.md5(part).hexdigest()}
                    for number, part in self.uploads[upload].items()
                ]
                return {"status": "UPLOAD_IN_PROGRESS", "parts": parts}
            case "POST", ["bqm", "multipart", _, "combine"]:
                return {}
        return None


class Handler(BaseHTTPRequestHandler):
    def handle_request(self):
        url, server = urlsplit(self.path), self.server
        server.requests.append(f"{self.command} {url.path}")
        server.headers.append(dict(self.headers))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get("Content-Encoding") == "deflate":
            body = zlib.decompress(body)
        code, reply = 401, None
        if server.faults and self.command == "GET" and url.path.startswith("/problems"):
            code = server.faults.pop(0)
        elif self.headers.get("X-Auth-Token") == TOKEN:
            reply = server.reply(self.command, url.path, parse_qs(url.query), body)
            code = 404 if reply is None else 200
            if self.command == "DELETE" and len(reply) == 1:
                code = reply[0].get("error_code", code)
        if server.hang_up_on and re.match(server.hang_up_on, f"{self.command} {url.path}"):
            return
        reply = {"error_code": code, "error_msg": "no"} if reply is None else reply
        data = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
        self.send_response(code)
        self.send_header("Content-Type", self.headers["Accept"].replace("*/*", "application/json"))
        self.send_header("Content-Length", str(len(data)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = do_PUT = do_DELETE = handle_request

    def log_message(self, *_):
        pass
