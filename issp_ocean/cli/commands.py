"""Carry out each subcommand. Each function that runs one returns its exit code."""

import argparse
import dataclasses
import inspect
import itertools
import math
import shlex
from typing import Any

import dwave.samplers
import numpy as np

from issp_ocean.classical.exact.alternatives import alternatives
from issp_ocean.classical.exact.solve import solve_exact
from issp_ocean.classical.reduction import infeasible
from issp_ocean.classical.state import begin, solution_of
from issp_ocean.classical.values import rank
from issp_ocean.cli.output import check_outputs, show, show_alternatives
from issp_ocean.cli.parser import ExitCode
from issp_ocean.common.text import printable, say
from issp_ocean.errors import (
    InputError,
    Interrupted,
    NoSolutionError,
    NoTokenError,
    SamplerError,
    check_gap,
    check_integer,
    check_seconds,
)
from issp_ocean.io.job_file import write_job
from issp_ocean.io.json_text import dump_json
from issp_ocean.io.model_file import read_sampleset, write_model
from issp_ocean.io.tables.read import read_problem
from issp_ocean.models.centre import slack_count
from issp_ocean.models.decode import judged
from issp_ocean.models.describe import describe
from issp_ocean.models.formulations import MAKERS
from issp_ocean.models.options import Options
from issp_ocean.models.read_samples import lattice_start
from issp_ocean.problem import Problem
from issp_ocean.problem.job import Job
from issp_ocean.problem.solution import TRY_EXACT, Solution
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.analog import SimulatedQPU
from issp_ocean.sampling.limits import limits_biases
from issp_ocean.sampling.watch import despite_ctrl_c
from issp_ocean.solver.connect import SAMPLERS, connect, explain, is_final, outline
from issp_ocean.solver.preflight import preflight_request
from issp_ocean.solver.preflight_report import lines_of
from issp_ocean.solver.search import Search, Settings
from issp_ocean.solver.solve import solve
from issp_ocean.solver.submit import check_job_path, fetch, submit

_CHECK_SECONDS = 60  # for --check; longer would prove more optima, and delay the sampler's answer
_USE_EXACT = "solve --exact finds the optimum."
_PUBLISHED_LIMITS = (
    "the job is planned for an ideal chip, and checked against the limits that D-Wave publishes "
    "for its QPUs. Leap may still refuse a parameter or the job's length"
)


def run(args: argparse.Namespace) -> int:
    """Run the subcommand that the parsed arguments name, and return its exit code."""
    check_outputs(args)
    if args.command == "fetch":
        show(fetch(args.job, wait=args.wait, profile=args.profile), args)
        return ExitCode.DONE
    problem = _read(args)
    commands = {"solve": _solve, "build": _build, "decode": _decode, "submit": _submit}
    return commands[args.command](problem, args)


def _read(args: argparse.Namespace) -> Problem:
    """Read the problem's file, and tell the user how it was understood."""
    flags = dict(vars(args))
    flags["sense"] = None if args.sense is None else args.sense.replace("-", "_")
    flags["fixed_cost"] = 1 if args.fewest else None
    flags["header"] = None if args.header is None else args.header == "yes"
    flags["report"] = lambda report: say("note", report)
    names = list(inspect.signature(read_problem).parameters)[1:]  # all but the path are flags
    return read_problem(args.file, **{name: flags[name] for name in names})


def _solve(problem: Problem, args: argparse.Namespace) -> int:
    """Run ``solve``, with the exact solver or with a sampler."""
    try:
        if args.alternatives is not None:
            _refuse_sampler_options(args)
            return _alternatives(problem, args)
        if args.exact:
            _refuse_sampler_options(args)
            show(solve_exact(problem, args.max_seconds, max_gap=args.max_gap), args)
            return ExitCode.DONE
        return _with_sampler(problem, args)
    except Interrupted as stop:
        return _show_interrupted(stop, args)
    except SamplerError as error:
        return _show_failure(error, args)


def _with_sampler(problem: Problem, args: argparse.Namespace) -> int:
    """Solve with a sampler and show the answer, or show only the plan for ``--dry-run``."""
    sampler, options = _sampler(args), _search_options(args)
    limits = {name: getattr(args, name) for name in ("max_seconds", "max_calls", "max_gap")}
    if args.dry_run:
        return _dry_run(problem, sampler, args)
    solution = solve(problem, sampler, **limits, **options)
    show(solution, args, _check(solution, args) if args.check else None)
    is_in_doubt = not solution.optimal and not args.check and not args.max_gap
    if is_in_doubt and args.json:  # a printed solution says this itself
        say("note", f"this answer is not proven optimal. {TRY_EXACT}")
    return ExitCode.DONE


def _check(solution: Solution, args: argparse.Namespace) -> Solution | None:
    """Return the exact solver's answer for ``--check``, or None if it finds none in time."""
    try:
        return solve_exact(solution.problem, args.max_seconds or _CHECK_SECONDS)
    except Interrupted:
        raise Interrupted(solution) from None  # the sampler's answer is what was asked for
    except NoSolutionError as error:
        say("note", f"this answer is not checked, since the exact solver {error}")
        return None


def _show_interrupted(stop: Interrupted, args: argparse.Namespace) -> int:
    """After Ctrl-C, save any job that is still running and show the best solution so far."""
    if stop.message:
        say("note", stop.message)
    _keep_job(stop.job, args)
    if stop.solution:
        say("note", "interrupted; this is the best solution so far")
        show(stop.solution, args)
    return ExitCode.INTERRUPTED


def _show_failure(error: SamplerError, args: argparse.Namespace) -> int:
    """Report a sampler's failure, and save any job or answer that came before it."""
    cause = explain(error.__cause__)
    say("error", f"{str(error).partition(': ')[0]}: {cause}" if cause else error)
    if not is_final(error.__cause__):
        _keep_job(error.job, args)
    if error.solution and error.solution.found_by == "sampler":  # earlier calls were not wasted
        show(error.solution, args)
    return ExitCode.FAILED


def _alternatives(problem: Problem, args: argparse.Namespace) -> int:
    """List the best answers in order, for ``--alternatives``."""
    count = check_integer("--alternatives", args.alternatives, 1)
    if args.max_gap:
        raise InputError("--alternatives proves its order, so it cannot go with --max-gap")
    found: list[Solution] = []
    is_known, code = True, ExitCode.DONE
    try:
        # Look for one more answer than was asked for, to learn whether the list is complete.
        for solution in itertools.islice(alternatives(problem, args.max_seconds), count + 1):
            found.append(solution)
    except (NoSolutionError, KeyboardInterrupt) as stop:
        if not found:
            raise
        is_known = False
        if isinstance(stop, KeyboardInterrupt):
            code = ExitCode.INTERRUPTED
        else:
            say("note", stop)
    if not found:
        raise infeasible(problem)
    show_alternatives(found[:count], found[count:], is_known, args)
    return code


def _build(problem: Problem, args: argparse.Namespace) -> int:
    """Run ``build``, which writes a model to a file."""
    formulation = args.formulation or "window"
    names = "centre", "at_least", "at_most", "max_terms", "max_variables", "seed"
    extra = {name: getattr(args, name) for name in names}
    options = Options(**_model_options(args), **extra)
    options.check_for(formulation, problem.costs is not None)
    model = MAKERS[formulation](problem, options)
    write_model(model, args.output)
    print(f"Wrote the {formulation} model to {printable(args.output)}: {describe(model)}.")
    if problem.costs and (advice := _advice_on_costs(problem, formulation, options)):
        say("note", advice)
    return ExitCode.DONE


def _advice_on_costs(problem: Problem, formulation: str, options: Options) -> str | None:
    """Return a note on whether an annealer can see the costs in this model, or None.

    An exact model's penalties dwarf the costs. A priced model uses Lagrange multipliers and weak
    penalties instead, so its ground state need not be the best answer.
    """
    if formulation in ("cqm", "nl"):
        return None
    if options.is_priced(formulation, has_costs=True):
        return (
            "this model is priced: its costs steer an annealer, but its ground state need not "
            "be the best answer" + ("" if formulation == "window" else ". Decode it with --repair")
        )
    advice = (
        "this model is exact, with weights that hide the costs from an annealer; "
        "give --range-penalty priced for a model that suits one"
    )
    if options.range_penalty != "slack" and slack_count(problem, options.range_penalty):
        advice += f". With costs and this tolerance, {options.range_penalty} takes slack bits"
    return advice


def _decode(problem: Problem, args: argparse.Namespace) -> int:
    """Run ``decode``, which shows the best feasible row of a saved sample set."""
    sampleset = read_sampleset(args.samples)
    reading, vectors = judged(problem, sampleset, args.repair)
    # If the problem is only part of a larger CQM, the row that is best for the whole CQM wins.
    is_lowest = vectors["energy"] == vectors["energy"].min(initial=np.iinfo(np.int64).max)
    best = reading.best(problem, among=vectors["is_feasible"] & is_lowest)
    if best is None:
        say("error", f"none of the {len(sampleset):,} samples in {args.samples} is feasible")
        return ExitCode.FAILED
    bounded = begin(problem)  # only its bounds are wanted, and not its greedy answer
    incumbent = bounded.reduction.restrict(best)
    state = dataclasses.replace(bounded, incumbent=incumbent, calls=1, history=[])
    # Building a lattice model finds an answer. The sampler gets credit only for a better one.
    start = lattice_start(problem, sampleset.variables)
    is_start = start is not None and rank(problem, start) <= rank(problem, best)
    show(solution_of(state, "lattice" if is_start else "sampler"), args)
    return ExitCode.DONE


def _submit(problem: Problem, args: argparse.Namespace) -> int:
    """Run ``submit``, which sends one model to Leap and saves the job."""
    sampler, options = _sampler(args), _search_options(args)
    if args.dry_run:
        check_job_path(args.job)
        return _dry_run(problem, sampler, args)
    try:
        job = submit(problem, sampler, args.job, **options)
    except Interrupted as stop:
        say("note", f"{stop}; get the answer with: {_fetch_command(args.job, args)}")
        return ExitCode.INTERRUPTED
    print(printable(f"Submitted problem {job.problem_id} to {job.solver}."))
    print(printable(f"Get the answer with: {_fetch_command(args.job, args)}"))
    return ExitCode.DONE


def _keep_job(job: Job | None, args: argparse.Namespace) -> None:
    """Save a job to a file, so that an answer that may have been paid for can still be fetched."""
    if job:
        path = f"job-{job.problem_id}.json"
        despite_ctrl_c(lambda: write_job(job, path))
        say("note", f"if it has an answer, get that with: {_fetch_command(path, args)}")


def _fetch_command(path: str, args: argparse.Namespace) -> str:
    """Return the shell command that fetches the job in this file."""
    profile = ["--profile", args.profile] if args.profile else []
    return shlex.join(["issp-ocean", "fetch", path, *profile])


def _dry_run(problem: Problem, sampler: Any, args: argparse.Namespace) -> int:
    """Show the first model and the parameters that would be sent, and send nothing."""
    options = Options(**_model_options(args))
    check_seconds(vars(args).get("max_seconds"))
    gap = check_gap(vars(args).get("max_gap"))
    settings = Settings(args.formulation, options, args.max_variables, args.seed, args.param, gap)
    search = Search(problem, sampler, settings)
    request = search.first_request(must_send=args.command == "submit")
    if request is None:
        report: dict[str, Any] = {"sampler": search.adapter.name, "calls": 0}
        lines = ["Nothing would be sent: the optimum is proven with no sampler."]
    else:
        calls = _most_calls(search, args)
        model = "core" if request.neighbourhood else request.formulation
        summary, parameters = describe(request.model), search.parameters_for(request)
        search.adapter.check_job(request.model, parameters)
        if args.sampler == "qpu" and not search.adapter.clique and limits_biases(parameters):
            # With no token the QPU's graph is unknown, so check the biases on a simulated chip.
            Adapter(SimulatedQPU(), "qubo", parameters, None).check_job(request.model, parameters)
        shown = {k: x for k, x in parameters.items() if k != "chain_strength"} | args.param
        report = {"sampler": search.adapter.name, "calls": calls, "model": model}
        report |= vars(summary) | {"parameters": shown}
        lines = [
            f"Nothing was sent. Sampler: {search.adapter.name}",
            f"Calls: {'until the time is up' if calls is None else f'at most {calls}'}",
            f"First model: {model}, {summary}",
            f"Parameters: {dump_json(shown)}",
        ]
        if args.sampler == "qpu":
            trial = preflight_request(search, request, parameters)
            findings = "beats_chance", "is_worth_sending", "verdict"
            report["preflight"] = vars(trial) | {name: getattr(trial, name) for name in findings}
            advice = f"{args.command} would send this job, but the answer needs none: {_USE_EXACT}"
            lines += lines_of(trial, [advice] if trial.is_proven else [])
    print(dump_json(report) if vars(args).get("json") else "\n".join(map(printable, lines)))
    return ExitCode.DONE


def _most_calls(search: Search, args: argparse.Namespace) -> float | None:
    """Return the most calls that the sampler would get, or None if only time limits them."""
    if args.command == "submit":
        return 1
    most = search.default_calls(args.max_seconds)
    if args.max_calls is not None:
        most = check_integer("max_calls", args.max_calls)
    if search.state.is_solved and search.adapter.kind.is_paid:  # it gets one try to match the start
        most = min(most, 1)
    return None if most == math.inf else most


def _sampler(args: argparse.Namespace) -> Any:
    """Return the chosen sampler, connecting to Leap if need be, or None for the default one."""
    if args.sampler in SAMPLERS:
        try:
            return connect(args.sampler, args.profile)
        except NoTokenError as error:
            if not args.dry_run:
                raise
            say("note", f"{error}. Until then, a dry run cannot know the solver's own limits")
            if args.sampler == "qpu":
                say("note", _PUBLISHED_LIMITS)
            return outline(args.sampler, args.param)
    if args.profile:
        raise InputError("--profile is for a Leap sampler; choose one with --sampler")
    return dwave.samplers.TabuSampler() if args.sampler == "tabu" else None


def _model_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags for the model as a builder's keyword arguments."""
    names = "cap", "range_penalty", "penalty", "link_penalty"
    return {"encoding": args.integer_encoding} | {name: getattr(args, name) for name in names}


def _search_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments for ``solve`` or ``submit``, with each ``--param``."""
    if ours := args.param.keys() & {"path", *inspect.signature(solve).parameters}:
        raise InputError(f"--param {min(ours)} is no sampler parameter; see --help for its option")
    options = {name: getattr(args, name) for name in ("formulation", "max_variables", "seed")}
    return {**options, **_model_options(args), **args.param}


def _refuse_sampler_options(args: argparse.Namespace) -> None:
    """Raise if an option was given that the exact solver would ignore."""
    Options(**_model_options(args)).check_for("window")
    names = "sampler", "formulation", "param", "profile", "max_calls", "max_variables", "dry_run"
    for name in names:
        if getattr(args, name):
            raise InputError(
                f"the exact solver uses no sampler, so --{name.replace('_', '-')} has no effect"
            )
