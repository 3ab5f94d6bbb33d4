"""Building models, and sampling them directly."""

import math
import statistics
import warnings

import dimod
import neal
import pyqubo
from measure import SEEDS, median_seconds, ms, table, timed

import issp_ocean as issp
from issp_ocean.generators import narrow

SCHEDULE = {"num_reads": 400, "num_sweeps": 50}
INSTANCES = {
    "n=8, l <= 25, width <= 2": lambda seed: narrow(8, low=14, high=25, width=2, seed=seed),
    "n=20, l <= 1e3, width <= 10": lambda seed: narrow(20, low=1, high=1000, seed=seed),
    "n=50, l <= 1e4, width <= 20": lambda seed: narrow(50, low=1, high=10**4, width=20, seed=seed),
}
MODELS = {
    "window": issp.build_window,
    **{
        f"QUBO {name}": lambda problem, name=name: issp.build_qubo(problem, encoding=name)
        for name in ("binary", "bounded", "unary", "domain_wall", "one_hot")
    },
    "QUBO binary, unbalanced": lambda p: issp.build_qubo(p, range_penalty="unbalanced"),
    "QUBO binary, slack": lambda p: issp.build_qubo(p, range_penalty="slack"),
    "quadratized HUBO binary": issp.build_quadratized_hubo,
}


def by_hand(problem):
    """The square QUBO as a dimod user would write it, with labels that decode can read."""
    bqm, terms, links = dimod.BQM("BINARY"), [], []
    for i, (lower, upper) in enumerate(
        zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    ):
        terms.append((select := f"issp.select.{i}", lower))
        left, k = upper - lower, 0
        while left:
            weight = min(2**k, left)
            terms.append((bit := f"issp.add.{i}.binary.{k}.{weight}", weight))
            links.append((select, bit, weight))
            left, k = left - weight, k + 1
    bqm.add_linear_equality_constraint(terms, 1000, -problem.target)
    bqm.add_linear_from((label, -weight) for label, weight in terms)
    for select, bit, weight in links:
        bqm.add_linear(bit, 1000 * weight)
        bqm.add_quadratic(select, bit, -1000 * weight)
    return bqm


def with_pyqubo(problem):
    total = links = 0
    for i, (lower, upper) in enumerate(
        zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    ):
        select = pyqubo.Binary(f"s{i}")
        amount = pyqubo.LogEncInteger(f"a{i}", (0, upper - lower)) if upper > lower else 0
        total, links = total + lower * select + amount, links + (1 - select) * amount
    return (-total + 1000 * (problem.target - total) ** 2 + 1000 * links).compile().to_bqm()


def building():
    problems = [narrow(200, low=1, high=1000, width=100, seed=seed) for seed in SEEDS]
    assert by_hand(problems[0]) == issp.build_qubo(problems[0], penalty=1000)
    builders = {"build_qubo": issp.build_qubo, "by hand in dimod": by_hand, "PyQUBO": with_pyqubo}
    seconds = {name: [] for name in builders}
    for problem in problems:
        for name, build in builders.items():
            repeats = 1 if name == "PyQUBO" else 5
            seconds[name].append(min(timed(build, problem)[0] for _ in range(repeats)))
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    return [(name, ms(t), f"{t / medians['build_qubo']:.2f}") for name, t in medians.items()]


def time_to_solution(problem, bqm, **parameters):
    """Seconds of sampling that find the optimum with 99% confidence."""
    seconds, sampleset = timed(neal.Neal().sample, bqm, seed=0, **parameters)
    record = issp.decode(problem, sampleset).record
    rate = (record.is_feasible & (record.total == issp.solve_exact(problem).total)).mean()
    reads = 1 if rate >= 0.99 else math.log(0.01) / math.log(1 - rate) if rate else math.inf
    return seconds / len(record) * reads


def median_time(family, build, **parameters):
    problems = [family(seed) for seed in SEEDS]
    return statistics.median(time_to_solution(p, build(p), **parameters) for p in problems)


def shown(seconds):
    return ms(seconds) if seconds < math.inf else "never"


def against_the_hand_written():
    family = INSTANCES["n=50, l <= 1e4, width <= 20"]
    ours = median_seconds([timed(issp.solve, family(seed), seed=seed) for seed in SEEDS])
    theirs = median_time(family, by_hand, num_reads=200)
    return [
        ("solve", ms(ours), 1),
        ("by hand, neal's defaults", shown(theirs), f"{theirs / ours:.0f}"),
    ]


def ruled(seed, **rules):
    plain = narrow(30, low=1, high=1000, width=30, seed=seed)
    return issp.Problem(plain.lower, plain.upper, plain.target, **rules)


ROUTE_FAMILIES = {
    "20 to 200, widths to 10": lambda seed: narrow(20, low=1, high=200, seed=seed),
    "20 to 1,000, widths to 30": lambda seed: narrow(20, low=1, high=1000, width=30, seed=seed),
    "50 to 1,000, widths to 15": lambda seed: narrow(50, low=1, high=1000, width=15, seed=seed),
    "30 to 1,000, widths to 200": lambda seed: narrow(30, low=1, high=1000, width=200, seed=seed),
    "30 to 1,000, exactly 9": lambda seed: ruled(seed, min_count=9, max_count=9),
    "30 to 1,000, in groups of two": lambda seed: ruled(seed, group=[i // 2 for i in range(30)]),
}


def through_dimod(problem):
    """dimod's own reduction, as strong as the largest bias. Its default of 1 holds no product."""
    if len(problem) > 20:  # it takes minutes
        return None
    hubo = issp.build_hubo(problem)
    strength = max(abs(bias) for term, bias in hubo.items() if term)
    composite = dimod.HigherOrderComposite(neal.Neal())
    return composite.sample_poly(hubo, penalty_strength=strength, num_reads=100, seed=0)


def at_random(problem):
    bits = dimod.BQM(dict.fromkeys(sorted(issp.build_hubo(problem).variables), 0), {}, 0, "BINARY")
    return dimod.RandomSampler().sample(bits, num_reads=100, seed=0)


def routes():
    """The share of 100 default reads that are optimal, as the mean over three seeds."""
    samplers = [
        lambda p: neal.Neal().sample(issp.build_qubo(p), num_reads=100, seed=0),
        lambda p: neal.Neal().sample(issp.build_quadratized_hubo(p), num_reads=100, seed=0),
        through_dimod,
        at_random,
    ]

    def share(sample, problem):
        if (samples := sample(problem)) is None:
            return math.nan
        rows = issp.decode(problem, samples).record
        return (rows.is_feasible & (rows.total == issp.solve_exact(problem).total)).mean()

    for name, family in ROUTE_FAMILIES.items():
        shares = [statistics.mean(share(x, family(seed)) for seed in SEEDS[:3]) for x in samplers]
        yield name, *("" if math.isnan(x) else f"{x:.0%}" for x in shares)


def run(_):
    warnings.simplefilter("ignore", issp.PrecisionWarning)
    table("Building the QUBO of 200 intervals", ["builder", "ms", "ratio"], building())
    header = ["intervals", "QUBO", "quadratized HUBO", "`HigherOrderComposite`", "random"]
    table("Optimal reads", header, routes())
    table("Against a hand-written QUBO", ["method", "ms", "ratio"], against_the_hand_written())
    rows = (
        [name, *(shown(median_time(family, build, **SCHEDULE)) for family in INSTANCES.values())]
        for name, build in MODELS.items()
    )
    table("Formulations: ms to the optimum at 99%", ["model", *INSTANCES], rows)
