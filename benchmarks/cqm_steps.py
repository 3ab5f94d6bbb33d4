"""What each of the composite's mechanisms is worth: the same runs with one turned off."""

import contextlib
import json
import statistics
import warnings
from dataclasses import replace
from unittest import mock

import cqm_families as families
import dimod
import neal
import numpy as np
from cqms import least
from measure import table

import issp_ocean as issp
from issp_ocean.composites.cqm.penalties import prepare, subproblem, weights
from issp_ocean.composites.cqm.program import bound, completion
from issp_ocean.composites.cqm.search import neighbourhoods, rounds, steps, update
from issp_ocean.composites.cqm.search import run as run_module

SEEDS = 1000, 1001
FAMILIES = ["orders", "assignment", "bins", "cover", "shared_knapsacks", "batches"]
SLOW = {"immunization", "enigma", "hours-24", "bins-40"}
WORST = 0.25  # that a run counts as, also with no feasible row
SMALL_CALL = 24


def without_multipliers(bits, count, mean_field=prepare.mean_field):
    field = mean_field(bits, count)
    costs = bits.objective.linear.toarray()[0]
    return replace(field, multipliers=0 * field.multipliers, reduced=costs)


TURNED_OFF = {
    "nothing": None,
    "presolve of subproblems": (subproblem, "presolve", lambda program: program),
    "multipliers by mean field": (prepare, "mean_field", without_multipliers),
    "the one scale": (weights, "_flip_cost", lambda bits, field, binding: field.typical),
    "the augmented-Lagrangian update": (update.Lagrangian, "update", lambda *_: None),
    "subproblems": (neighbourhoods, "random_subproblem", lambda *_: None),
    "LP completion": (completion.Completer, "_solve", lambda *_: None),
    "lattice moves": (neighbourhoods, "lattice_subproblem", lambda *_: None),
    "exact clauses and products": (steps, "needs_exact_polynomial", lambda *_: False),
    "the relaxation as a guide": (prepare, "_MOST_FRACTIONAL", -1),
    "its implied bounds": (bound, "_MOST_CUTS", 0),
    "connected subproblems": (neighbourhoods, "_CONNECTED_CHANCE", 0),
    "repair chains": (subproblem, "_LONGEST_CHAIN", 0),
    "the kernel": (rounds, "_WORTH_FIXING", 0),
    "reheating": (run_module, "_WARMEST", 1),
    "stiffer narrow ranges": (weights, "_narrowness", lambda *_: 1),
}


def models(folder):
    for name, facts in json.loads((folder / "index.json").read_text()).items() if folder else []:
        if name not in SLOW:
            yield dimod.CQM.from_file((folder / f"{name}.cqm").read_bytes()), facts["best"]
    for name in FAMILIES:
        yield getattr(families, name)(SEEDS[0]), np.inf


def found(cases, max_variables, seeds):
    sampler = issp.SlackFreeComposite(neal.Neal(), max_variables=max_variables)
    return [[least(sampler.sample_cqm(cqm, seed=seed)) for seed in seeds] for cqm, _ in cases]


def rows(cases):
    results = {}
    for name, patch in TURNED_OFF.items():
        with mock.patch.object(*patch) if patch else contextlib.nullcontext():
            results[name] = found(cases, None, SEEDS), found(cases, SMALL_CALL, SEEDS[:1])
    bests = [
        min(known, *(min(runs[k]) for both in results.values() for runs in both))
        for k, (_, known) in enumerate(cases)
    ]
    for name, both in results.items():
        cells = []
        for energies in both:
            pairs = [(x, best) for each, best in zip(energies, bests, strict=True) for x in each]
            mean = statistics.mean(min(WORST, (x - best) / (abs(best) or 1)) for x, best in pairs)
            cells.append(f"{mean:.1%}, {sum(x == np.inf for x, _ in pairs)} of {len(pairs)}")
        yield name, *cells


def run(arguments):
    warnings.simplefilter("ignore")
    header = ["turned off", "whole", f"`max_variables={SMALL_CALL}`"]
    table("Mean excess, and runs with no feasible row", header, rows(list(models(arguments.cqms))))
