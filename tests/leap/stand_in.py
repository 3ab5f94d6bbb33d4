"""A small Solver API on loopback, after the requests that dwave-cloud-client makes.

It decodes what is uploaded and samples it. Tests set its attributes to make it misbehave.
"""

import base64
import hashlib
import io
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
from dwave.system.testing import MockDWaveSampler

TOKEN = "stand-in-token"


def make_solvers():
    chip = MockDWaveSampler(topology_type="pegasus", topology_shape=[4], broken_nodes=[20, 77])
    hybrid = {"category": "hybrid", "version": "1", "parameters": {"time_limit": ""}}
    hybrid |= {"maximum_number_of_variables": 300, "maximum_number_of_biases": 10**6}
    return {
        "chip": chip.properties,
        "bqm": hybrid
        | {"supported_problem_types": ["bqm"], "minimum_time_limit": [[1, 3], [301, 6]]},
        "cqm": hybrid
        | {"supported_problem_types": ["cqm"], "minimum_time_limit_s": 5}
        | {"maximum_number_of_constraints": 50, "maximum_number_of_quadratic_variables": 100},
    }


def sample_chip(problem, properties):
    def doubles(field):
        return np.frombuffer(base64.b64decode(problem["data"][field]), "<f8").tolist()

    def packed(array, dtype):
        return base64.b64encode(np.asarray(array, dtype).tobytes()).decode()

    linear = dict(zip(properties["qubits"], doubles("lin"), strict=True))
    linear = {qubit: bias for qubit, bias in linear.items() if not np.isnan(bias)}
    couplers = [(u, v) for u, v in properties["couplers"] if u in linear and v in linear]
    vartype = "SPIN" if problem["type"] == "ising" else "BINARY"
    bqm = dimod.BQM(linear, dict(zip(couplers, doubles("quad"), strict=True)), 0, vartype)
    samples = neal.Neal().sample(
        bqm, num_reads=problem["params"]["num_reads"], num_sweeps=30, seed=0
    )
    return {
        "format": "qp",
        "num_variables": max(properties["qubits"]) + 1,
        "active_variables": packed(list(samples.variables), "<i4"),
        "energies": packed(samples.record.energy, "<f8"),
        "num_occurrences": packed(samples.record.num_occurrences, "<i4"),
        "solutions": packed(np.packbits(samples.record.sample > 0, axis=1), "u1"),
        "timing": {"qpu_access_time": 12345},
    }


def sample_upload(model):
    if isinstance(model, dimod.BQM):
        samples = neal.Neal().sample(model, num_reads=100, num_sweeps=20, seed=0)
    elif model.constraints:
        exact = dimod.ExactCQMSolver().sample_cqm(model)
        exact = exact.filter(lambda row: row.is_feasible).truncate(3)
        near = exact.record.sample - 1e-7, exact.variables  # floats, as Leap's are
        samples = dimod.SampleSet.from_samples(near, "INTEGER", exact.record.energy)
    else:
        objective = model.objective
        bqm = dimod.BQM(objective.linear, objective.quadratic, objective.offset, "BINARY")
        return sample_upload(bqm)
    samples.info["run_time"] = 3_000_000
    return {"format": "bq", "data": samples.to_serializable(pack_samples=False)}


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.endpoint = f"http://127.0.0.1:{self.server_port}/"
        self.solvers = make_solvers()
        self.uploads, self.problems, self.requests = {}, {}, []
        self.status = "COMPLETED"  # what any problem is said to be, once it has been accepted
        self.pending_polls = 0
        self.online = True
        self.refusal = None  # an error for each submission
        self.hang_up_on = None  # a pattern of requests that get no reply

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
        if self.refusal:
            return {"error_code": 400, "error_msg": self.refusal}
        if problem["data"]["format"] == "qp":
            problem["answer"] = sample_chip(problem, self.solvers["chip"])
        else:
            parts = self.uploads[problem["data"]["data"]]
            file = io.BytesIO(b"".join(parts[number] for number in sorted(parts)))
            problem["model"] = (dimod.BQM if problem["type"] == "bqm" else dimod.CQM).from_file(
                file
            )
            problem["answer"] = sample_upload(problem["model"])
        problem["id"] = f"problem-{len(self.problems) + 1}"
        self.problems[problem["id"]] = problem
        return self.report(problem["id"]) | {"status": "PENDING"}

    def report(self, problem_id, with_answer=False):
        problem = self.problems[problem_id]
        report = {key: problem.get(key) for key in ("id", "type", "solver", "label")}
        report |= {"status": self.status, "submitted_on": "2026-01-01T00:00:00Z"}
        if self.pending_polls or self.status == "PENDING":
            self.pending_polls = max(0, self.pending_polls - 1)
            time.sleep(0.01)  # the client polls again at once
            report["status"] = "PENDING"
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
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get("Content-Encoding") == "deflate":
            body = zlib.decompress(body)
        code, reply = 401, None
        if self.headers.get("X-Auth-Token") == TOKEN:
            reply = server.reply(self.command, url.path, parse_qs(url.query), body)
            code = 404 if reply is None else 200
        if server.hang_up_on and re.match(server.hang_up_on, f"{self.command} {url.path}"):
            return
        data = json.dumps(
            {"error_code": code, "error_msg": "no"} if reply is None else reply
        ).encode()
        self.send_response(code)
        self.send_header("Content-Type", self.headers["Accept"].replace("*/*", "application/json"))
        self.send_header("Content-Length", str(len(data)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = do_PUT = handle_request

    def log_message(self, *_):
        pass
