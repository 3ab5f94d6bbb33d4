"""Independent references, and samplers that behave in known ways."""

import functools
import itertools
import json
from fractions import Fraction
from pathlib import Path

import dimod
import neal
import numpy as np
from hypothesis import strategies as st

import issp_ocean as issp

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
SMALL_CASES = json.loads((FIXTURES / "small-cases.json").read_text())
WORKED = issp.Problem([18, 17, 21, 18, 20, 14, 14, 23], [19, 17, 22, 19, 20, 16, 15, 25], 100)
ENCODINGS = ["binary", "unary", "one_hot", "domain_wall", "bounded"]
LIMIT = 2**62 - 1
BUILDERS = {
    name: getattr(issp, f"build_{name}")
    for name in ("window", "qubo", "hubo", "quadratized_hubo", "cqm")
}
RULE_CASES = json.loads((FIXTURES / "rule-cases.json").read_text())


def intervals(problem):
    return list(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))


def spans(problem):
    """Every selection, with the sums of its lowers and of its uppers."""
    for bits in itertools.product([0, 1], repeat=len(problem)):
        chosen = list(itertools.compress(intervals(problem), bits))
        yield bits, sum(low for low, _ in chosen), sum(high for _, high in chosen)


def optimum(problem):
    target = problem.target
    return max(min(high, target) for _, low, high in spans(problem) if low <= target)


def is_feasible(problem, values):
    values = [int(value) for value in values]
    pairs = zip(values, intervals(problem), strict=True)
    allowed = all(value == 0 or low <= value <= high for value, (low, high) in pairs)
    return allowed and sum(values) <= problem.target


def total_of(problem, selected):
    """The worth of a selection, which must be feasible."""
    chosen = list(itertools.compress(intervals(problem), selected))
    assert sum(low for low, _ in chosen) <= problem.target
    return min(problem.target, sum(high for _, high in chosen))


def every_sample(model):
    if isinstance(model, dimod.BinaryPolynomial):
        return dimod.ExactPolySolver().sample_poly(model)
    if isinstance(model, dimod.ConstrainedQuadraticModel):
        return dimod.ExactCQMSolver().sample_cqm(model)
    return dimod.ExactSolver().sample(model)


def case_problem(case):
    return issp.Problem(case["lower"], case["upper"], case["target"])


@st.composite
def problems(draw, min_size=1, max_size=8, high=40, width=6):
    lower = draw(st.lists(st.integers(0, high), min_size=min_size, max_size=max_size))
    upper = [min(LIMIT, low + draw(st.integers(0, width))) for low in lower]
    return issp.Problem(lower, upper, draw(st.integers(0, min(LIMIT, sum(upper) + 3))))


@st.composite
def huge_problems(draw):
    number = st.one_of(st.integers(LIMIT // k - 9, LIMIT // k) for k in (1, 2, 3, 5, LIMIT // 9))
    pairs = draw(st.lists(st.tuples(number, number, st.booleans()), min_size=1, max_size=8))
    bounds = [(a, a) if is_point else sorted((a, b)) for a, b, is_point in pairs]
    return issp.Problem.from_intervals(bounds, draw(number))


any_problem = problems() | problems(width=0, high=500) | problems(high=10**12) | huge_problems()


def planted(points, seed=0, share=0.4):
    """Points, with a target that a random subset of them reaches."""
    points = np.asarray(points)
    chosen = np.random.default_rng(seed).random(len(points)) < share
    return issp.Problem(points, points, sum(points[chosen].tolist()))


class Spy(dimod.Sampler):
    """Records its calls, and lets a function change the child's answer."""

    properties = parameters = None

    def __init__(self, child=None, change=lambda sampleset: sampleset):
        self.children = [child or neal.SimulatedAnnealingSampler()]
        self.parameters, self.properties = self.children[0].parameters, {}
        self.change, self.models, self.given, self.answers = change, [], [], []

    def sample(self, bqm, **parameters):
        self.models.append(bqm)
        self.given.append(parameters)
        self.answers.append(self.change(self.children[0].sample(bqm, **parameters)))
        return self.answers[-1]


class Constant(dimod.Sampler):
    """Sets every variable to one value."""

    properties = parameters = None

    def __init__(self, value):
        self.value, self.parameters, self.properties = value, {}, {}

    def sample(self, bqm):
        return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, self.value), bqm)


def lowest_only():
    return Spy(dimod.ExactSolver(), lambda sampleset: sampleset.truncate(1))


def selections(case):
    """From a problem's keywords alone: every selection that keeps the rules on selections."""
    n = len(case["lower"])
    labels = case.get("group") or [None] * n
    units = [("alone", i) if label is None else label for i, label in enumerate(labels)]
    needed = set(itertools.compress(units, case.get("required") or []))
    most = n if case.get("max_count") is None else case["max_count"]
    for bits in itertools.product([False, True], repeat=n):
        taken = list(itertools.compress(units, bits))
        is_counted = (case.get("min_count") or 0) <= len(taken) <= most
        if is_counted and len(set(taken)) == len(taken) and needed <= set(taken):
            yield bits


def cost_column(case, field):
    value = case.get(field) or 0
    column = value if isinstance(value, list) else [value] * len(case["lower"])
    return [_as_written(str(x)) for x in column]


_as_written = functools.cache(Fraction)  # enumeration reads the same few costs very often


def rank_of(case, values, selected):
    """The miss and the cost by which answers are ordered, or None if this one is not feasible."""
    rows = list(zip(map(int, values), selected, case["lower"], case["upper"], strict=True))
    if not all(low <= value <= high if is_on else value == 0 for value, is_on, low, high in rows):
        return None
    over, tolerance = sum(map(int, values)) - case["target"], case.get("tolerance")
    wrong_side = {"at_most": over > 0, "at_least": over < 0, "nearest": False}
    if wrong_side[case.get("sense", "at_most")] or (
        tolerance is not None and abs(over) > tolerance
    ):
        return None
    prices = zip(rows, cost_column(case, "fixed_cost"), cost_column(case, "unit_cost"), strict=True)
    cost = sum(fixed + rate * value for (value, is_on, *_), fixed, rate in prices if is_on)
    is_priced = case.get("fixed_cost") is not None or case.get("unit_cost") is not None
    return (0 if is_priced and tolerance is not None else abs(over)), cost


def ranks(case):
    """The best rank of each selection that has a feasible answer, trying every value."""
    best = {}
    for bits in selections(case):
        ends = [
            (low, high) if on else (0, 0)
            for on, low, high in zip(bits, case["lower"], case["upper"], strict=True)
        ]
        has_costs = case.get("fixed_cost") is not None or case.get("unit_cost") is not None
        if not has_costs and isinstance(case["target"], int):
            room, values = case["target"] - sum(low for low, _ in ends), []
            for low, high in ends:  # with no costs only the total matters, however wide they are
                values.append(low + max(0, min(room, high - low)))
                room -= values[-1] - low
            choices = [values]
        else:
            choices = itertools.product(*(range(low, high + 1) for low, high in ends))
        if found := [rank for values in choices if (rank := rank_of(case, values, bits))]:
            best[bits] = min(found)
    return best


def best_rank(case):
    return min(ranks(case).values(), default=None)


def has_answer(case):
    """Say whether any answer is feasible. Costs do not bear on that, and are slow to enumerate."""
    return best_rank(case | {"fixed_cost": None, "unit_cost": None}) is not None


def rank_of_solution(case, solution):
    assert solution.selected in set(selections(case))
    rank = rank_of(case, solution.values, solution.selected)
    assert rank[1] == (solution.cost or 0)
    return rank


@st.composite
def ruled(draw, max_size=7, high=30, width=4, priced=False):
    """The keywords of a problem with any mix of rules. Many have no answer."""
    n = draw(st.integers(1, max_size))

    def column(entries):
        return draw(st.lists(entries, min_size=n, max_size=n))

    def sometimes(value):
        return value if draw(st.integers(0, 2)) == 0 else None

    lower = column(st.integers(-high * draw(st.booleans()), high))
    upper = [
        min(LIMIT, low + extra)
        for low, extra in zip(lower, column(st.integers(0, width)), strict=True)
    ]
    near = sum(itertools.compress(upper, column(st.booleans()))) + draw(st.integers(-4, 4))
    counts = sorted(draw(st.tuples(*[st.integers(0, n)] * 2)))
    case = {
        "lower": lower,
        "upper": upper,
        "target": max(-LIMIT, min(LIMIT, near)),
        "sense": draw(st.sampled_from(["at_most", "at_least", "nearest"])),
        "tolerance": sometimes(draw(st.integers(0, 4))),
        "required": sometimes(column(st.sampled_from([False, False, True]))),
        "group": sometimes(column(st.sampled_from([None, "a", "b"]))),
        "min_count": sometimes(counts[0]),
        "max_count": sometimes(counts[1]),
    }
    if priced:
        price = st.integers(-6, 9) | st.sampled_from([0.5, -1.25])
        case["fixed_cost"], case["unit_cost"] = draw(
            st.sampled_from(
                [
                    (1, None),
                    (column(price), None),
                    (None, column(price)),
                    (column(price), column(price)),
                ]
            )
        )
    return case


any_ruled = (
    ruled() | ruled(width=0, high=500) | ruled(high=LIMIT, width=LIMIT) | ruled(high=LIMIT, width=1)
)


def fleet(n, seed, copies=1):
    """The keywords of a dispatch problem, in which each unit comes in several copies."""
    rng = np.random.default_rng(seed)
    lower, extra, fixed, rate = (
        rng.integers([10, 0, -20, 20], [90, 25, 200, 26], (n // copies, 4)).repeat(copies, 0).T
    )
    case = {"lower": lower, "upper": lower + extra, "fixed_cost": fixed, "unit_cost": rate}
    return {key: column.tolist() for key, column in case.items()} | {
        "target": int(lower.sum()) // 3
    }


def least_cost(case):
    """The cost of the greatest total up to the target, from a table by count and total."""
    table = np.full((len(case["lower"]) + 1, case["target"] + 1), np.inf)
    table[0, 0] = 0
    for low, high, fixed, rate in zip(
        *(case[key] for key in ("lower", "upper", "fixed_cost", "unit_cost")), strict=True
    ):
        before = table[:-1].copy()
        for value in range(low, min(high, case["target"]) + 1):
            taken = before[:, :-value] + fixed + rate * value
            table[1:, value:] = np.minimum(table[1:, value:], taken)
    table = table[case.get("min_count", 0) : case.get("max_count", len(table)) + 1].min(axis=0)
    return table[np.isfinite(table)][-1]


def solve_table(run, command):
    """Run the exact solver on a file of fixtures/tables, which the command starts with."""
    return run(f"solve {FIXTURES / 'tables'}/{command} --exact --json")
