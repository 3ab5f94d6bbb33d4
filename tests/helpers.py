"""Independent references, and samplers that behave in known ways."""

import itertools
import json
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
