"""What bare neal makes of the builders' models, with costs and with rules."""

import functools
import statistics
import warnings
from decimal import Decimal
from pathlib import Path

import dimod
import neal
import numpy as np
from measure import fleets, table

import issp_ocean as issp

READS = 100
# The weights were tuned on seeds below 100, with 12, 20 and 25 units and 16, 45 and 150 items.
SEEDS = range(1000, 1010)
FEW_SEEDS = SEEDS[:3]  # for the models that are only there to compare with
FLEET = Path(__file__).parents[1] / "examples" / "fleet.csv"


def units(n, seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(10, 61, n)
    upper = lower + rng.integers(5, 101, n)
    load = int(rng.uniform(0.3, 0.7) * upper.sum())
    fixed, rates = rng.integers(10, 201, n), rng.integers(10, 41, n)
    return issp.Problem(lower, upper, load, fixed_cost=fixed, unit_cost=rates)


def knapsack(kind, n, seed):
    """Pisinger's classes, with room for a quarter or a half of the weight."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1001, n)
    profits = {
        "uncorrelated": rng.integers(1, 1001, n),
        "weak": np.maximum(1, weights + rng.integers(-100, 101, n)),
        "strong": weights + 100,
    }[kind]
    room = int(weights.sum()) // (2 if seed % 2 else 4)
    return issp.Problem(weights, weights, room, tolerance=room, fixed_cost=-profits)


def example_fleet(seed):
    load = Decimal(int(np.random.default_rng(seed).integers(50_000, 190_000))) / 100
    columns = {"fixed_cost_column": 4, "unit_cost_column": 5, "required_column": 6}
    return issp.read_problem(FLEET, load, step="0.01", **columns)


def families(folder):
    for n in 10, 22, 40:
        yield f"{n} units", [units(n, seed) for seed in SEEDS]
    for kind in "uncorrelated", "weak", "strong":
        for n in 15, 60, 200:
            yield f"knapsack, {kind}, {n}", [knapsack(kind, n, seed) for seed in SEEDS]
    yield "`examples/fleet.csv`", list(map(example_fleet, SEEDS))
    if folder:
        columns = {f"{name}_column": name for name in ("fixed_cost", "unit_cost")}
        name, problems = next(fleets(folder, "priced", required_column="must_run", **columns))
        yield name, problems[1::4]  # the even hours were tuned on


def annealed(bqm):
    return neal.Neal().sample(bqm, num_reads=READS, seed=0)


def through_cqm_to_bqm(problem):
    cqm = issp.build_cqm(problem)
    bqm, invert = dimod.cqm_to_bqm(cqm)
    samples = annealed(bqm)
    rows = (dict(zip(samples.variables, x, strict=True)) for x in samples.record.sample.tolist())
    return dimod.SampleSet.from_samples_cqm(list(map(invert, rows)), cqm)


def priced(build):
    return lambda problem: annealed(build(problem, range_penalty="priced"))


def at_random(problem):
    return dimod.RandomSampler().sample(issp.build_window(problem), num_reads=READS, seed=0)


def through_openjij(problem):
    import openjij

    hubo = issp.build_hubo(problem, range_penalty="priced")
    terms = {tuple(sorted(term)): bias for term, bias in hubo.items()}
    return openjij.SASampler().sample_hubo(terms, "BINARY", num_reads=READS, seed=0)


@functools.cache
def optimum(problem):
    solution = issp.solve_exact(problem, 30)
    assert solution.optimal
    return solution


def excess(problem, samples):
    """Of the best read that is feasible and meets the load, over the optimum."""
    best, rows = optimum(problem), issp.decode(problem, samples, repair=True).record
    counts = rows.is_feasible & ((rows.total == best.total) | (problem.tolerance is not None))
    return float((min(rows.cost[counts]) - best.cost) / abs(best.cost)) if counts.any() else np.inf


def percent(share):
    return "none" if share == np.inf else f"{share:.2%}"


def outcome(sample, problems):
    excesses = [excess(problem, sample(problem)) for problem in problems]
    median, worst = percent(statistics.median(excesses)), percent(max(excesses))
    return f"{excesses.count(0)}/{len(excesses)}, {median}, {worst}"


def median(sample, problems):
    few = problems[: len(FEW_SEEDS)]
    return percent(statistics.median(excess(problem, sample(problem)) for problem in few))


def with_costs(folder):
    for name, problems in families(folder):
        ours = priced(issp.build_qubo), lambda problem: annealed(issp.build_window(problem))
        others = lambda problem: annealed(issp.build_qubo(problem)), through_cqm_to_bqm, at_random
        yield name, *(outcome(x, problems) for x in ours), *(median(x, problems) for x in others)


def polynomials():
    for n in 10, 18:
        problems = [units(n, seed) for seed in SEEDS]
        quadratized = outcome(priced(issp.build_quadratized_hubo), problems)
        yield f"{n} units", quadratized, outcome(through_openjij, problems[: len(FEW_SEEDS)])


def with_rules():
    n = 36
    place = np.arange(n)
    for name, rule in {
        "none": {},
        "exactly 8": {"min_count": 8, "max_count": 8},
        "at most 9": {"max_count": 9},
        "at least 15": {"min_count": 15},
        "8 to 12": {"min_count": 8, "max_count": 12},
        "groups of three": {"group": place // 3},
        "three required": {"required": place < 3},
        "two required groups": {"group": place // 3, "required": place < 6},
    }.items():
        shares = {issp.build_window: [], issp.build_qubo: []}
        for seed in SEEDS[:5]:
            plain = issp.generators.narrow(n, low=1, high=1000, seed=seed)
            problem = issp.Problem(plain.lower, plain.upper, plain.target * 3 // 4, **rule)
            for build, found in shares.items():
                found.append(
                    issp.decode(problem, annealed(build(problem))).record.is_feasible.mean()
                )
        yield name, *(f"{statistics.mean(found):.0%}" for found in shares.values())


def run(arguments):
    warnings.simplefilter("ignore")
    table("Feasible reads under one rule", ["rule", "window", "QUBO"], with_rules())
    header = ["family", "priced QUBO", "priced window", "exact QUBO", "`cqm_to_bqm`", "random"]
    table("The best read: optima, median and worst excess", header, with_costs(arguments.fleets))
    table("The priced HUBO", ["family", "quadratized, neal", "OpenJij"], polynomials())
