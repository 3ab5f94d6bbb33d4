"""Constrained polynomials through `poly_to_cqm` and the composite, against CP-SAT and chance.

Five models of each kind are sampled with the default settings. An answer counts as optimal if it is
as good as CP-SAT's, which CP-SAT proves for over nine models in ten. The composite ends furthest
off on linear equalities in integers, Pythagorean triples and cubic objectives in several integers.
"""

import itertools
import math
import random
import statistics
import time
import warnings

import dimod
import neal
import numpy as np
from constrained_kinds import OTHERS, SELECTED
from measure import SEEDS, ms, table
from ortools.sat.python import cp_model

import issp_ocean as issp

LOWER, UPPER = [18, 17, 21, 18, 20, 14, 14, 23], [19, 17, 22, 19, 20, 16, 15, 25]


class Maker:
    """Make the variables of a model, each under a new label."""

    def __init__(self):
        self.numbers = itertools.count()

    def bits(self, count):
        return [issp.binary(f"x{next(self.numbers)}") for _ in range(count)]

    def integer(self, lower, upper):
        return issp.integer(f"n{next(self.numbers)}", lower, upper)


def with_cp_sat(objective, constraints, seconds=5):
    """Return CP-SAT's least objective and whether that is proven.

    It gets a bit for each term, which is slower than a model in its own integers would be.
    """
    model, bits = cp_model.CpModel(), {}

    def bit(term):
        if term not in bits:
            bits[term] = model.new_bool_var("")
            if len(term) > 1:
                factors = [bit(frozenset([v])) for v in sorted(term)]
                model.add_bool_and(factors).only_enforce_if(bits[term])
                model.add_bool_or([bits[term], *(~x for x in factors)])
        return bits[term]

    def total(poly):
        return sum(bias * bit(term) if term else bias for term, bias in poly.items())

    for constraint in constraints:
        side, rhs = total(constraint.lhs), constraint.rhs
        model.add({"<=": side <= rhs, ">=": side >= rhs, "==": side == rhs}[constraint.sense.value])
    model.minimize(total(objective))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8  # with fewer it leaves out the strategies that prove these
    status = solver.solve(model)
    is_found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    best = solver.objective_value if is_found else math.inf
    return best, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


def least_energy(objective, constraints, child, seed, **options):
    """Return the least feasible energy that the composite finds with this child."""
    cqm, invert = issp.poly_to_cqm(objective, constraints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no row is feasible")
        rows = invert(issp.SlackFreeComposite(child).sample_cqm(cqm, seed=seed, **options)).record
    return rows.energy[rows.is_feasible].min(initial=math.inf)


def excess(energy, best):
    return 0 if energy == best else (energy - best) / max(1, abs(best))


def summary(excesses):
    optimal = sum(x <= 0 for x in excesses)
    figures = statistics.median(excesses), max(excesses)
    return [
        f"{optimal}/{len(excesses)}",
        *(f"{x:.1%}" if x < math.inf else "none" for x in figures),
    ]


def row(kind):
    ours, chance, seconds, peer_seconds, proofs = [], [], [], [], 0
    for seed in SEEDS:
        model = kind(random.Random(seed), Maker())
        start = time.process_time()
        best, is_proven = with_cp_sat(*model)
        middle = time.process_time()
        ours.append(excess(least_energy(*model, neal.Neal(), seed), best))
        seconds.append(time.process_time() - middle)
        peer_seconds.append(middle - start)
        proofs += is_proven
        chance.append(excess(least_energy(*model, dimod.RandomSampler(), seed), best))
    times = (ms(statistics.median(x)) for x in (seconds, peer_seconds))
    return [kind.__name__.replace("_", " "), *summary(ours), *summary(chance)[:2], *times, proofs]


def total_of(lower, upper):
    ends = enumerate(zip(lower, upper, strict=True))
    return sum(issp.binary(f"s{i}") * issp.integer(f"v{i}", *pair) for i, pair in ends)


def published(child, **options):
    """Count the targets from 0 to 160 at which the published program gets the optimum."""
    total = total_of(LOWER, UPPER)
    return sum(
        -least_energy(-total, [total <= target], child, target, **options)
        == issp.solve_exact(issp.Problem(LOWER, UPPER, target)).total
        for target in range(161)
    )


def conversion(count):
    lower = np.random.default_rng(SEEDS[0]).integers(100, 1000, count)
    total = total_of(lower, lower + lower // 3)
    constraint = total <= int(lower.sum()) // 2
    start = time.process_time()
    issp.poly_to_cqm(-total, [constraint])
    return [f"{count:,}", f"{len(total):,}", ms(time.process_time() - start)]


def run(arguments):
    header = ["kind", "optimal", "median excess", "worst", "random: optimal", "random: median"]
    header += ["CPU ms", "CP-SAT's", "proven"]
    table("Constrained models made of s * v", header, map(row, SELECTED))
    table("Other constrained polynomials", header, map(row, OTHERS))
    children = {"neal": neal.Neal(), "random": dimod.RandomSampler()}
    counts = ([name, published(child)] for name, child in children.items())
    table("The published program at 161 targets", ["child", "optimal"], counts)
    table("Converting s * v", ["intervals", "terms", "ms"], map(conversion, [100, 1000, 10_000]))
