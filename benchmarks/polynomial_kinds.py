"""Kinds of polynomial that people bring, at sizes that random reads do not solve.

Each function returns a polynomial and its best known value, which is None if we know of none.
"""

import itertools
import json
import math
import random

import issp_ocean as issp


def bits(count, name="x"):
    return [issp.binary(f"{name}{k}") for k in range(count)]


def spins(count):
    return [issp.Polynomial({(k,): 1}, "SPIN") for k in range(count)]


def published(rng, count=24):
    """The published HUBO of a target that can be reached, less its optimum."""
    lower = [rng.randint(1000, 10_000) for _ in range(count)]
    values = [issp.integer(f"v{k}", x, x + rng.randint(1, 7)) for k, x in enumerate(lower)]
    total = sum(s * v for s, v in zip(bits(count, "s"), values, strict=True))
    target = sum(rng.sample(lower, count // 4))  # Random reads would often hit half of the total.
    return target - total + 1000 * issp.build_range_penalty(total, target), 0


def satisfiability(rng, count, width=3, ratio=4.2):
    """The number of false clauses, in a formula with a planted solution."""
    x, truth, clauses = bits(count), [rng.random() < 0.5 for _ in range(count)], []
    while len(clauses) < ratio * count:
        literals = [(k, rng.random() < 0.5) for k in rng.sample(range(count), width)]
        if any(truth[k] == sign for k, sign in literals):
            clauses.append(math.prod(1 - x[k] if sign else x[k] for k, sign in literals))
    return sum(clauses), 0


def glass(rng, count):
    """Four random products of three spins for each spin, with random signs."""
    s = spins(count)
    return sum(rng.choice([-1, 1]) * math.prod(rng.sample(s, 3)) for _ in range(4 * count)), None


def autocorrelation(count, window):
    """The sum of the squared autocorrelations in every window of a sequence of spins."""
    s = spins(count)
    correlations = (
        sum(s[k] * s[k + lag] for k in range(start, start + window - lag))
        for start in range(count - window + 1)
        for lag in range(1, window)
    )
    return sum(correlation**2 for correlation in correlations), None


def factoring(rng, width=11):
    """The squared error of two factors of a product of two primes, each of so many bits."""
    top = 2**width
    primes = [k for k in range(top // 2, top) if all(k % d for d in range(2, math.isqrt(k) + 1))]
    p, q = issp.integer("p", 0, top - 1), issp.integer("q", 0, top - 1)
    return (p * q - math.prod(rng.sample(primes, 2))) ** 2, 0


def parity(rng, count=30):
    s, truth = spins(count), [rng.choice([-1, 1]) for _ in range(count)]
    checks = [rng.sample(range(count), 3) for _ in range(count + count // 4)]
    return sum(-math.prod(truth[k] * s[k] for k in check) for check in checks), -len(checks)


def colouring(rng, count=40):
    """Four colours in two bits for each node of a planted graph."""
    nodes = [bits(2, f"n{k}.") for k in range(count)]
    pairs = [(a, b) for a, b in itertools.combinations(range(count), 2) if (a - b) % 4]
    edges = [zip(nodes[a], nodes[b], strict=True) for a, b in rng.sample(pairs, 4 * count)]
    return sum(math.prod(1 - (u - v) ** 2 for u, v in edge) for edge in edges), 0


def portfolio(rng, count=40):
    """Eight assets, by the mean, variance and skewness of their return."""
    x = bits(count)
    days = [sum(round(rng.expovariate(0.2) - 5) * bit for bit in x) for _ in range(8)]
    mean = sum(rng.randint(1, 9) * bit for bit in x)
    risk = sum(30 * day**2 - day**3 for day in days)
    return risk - 1000 * mean + 20_000 * (sum(x) - 8) ** 2, None


def cover(rng, count=100):
    """A weighted set cover, with an exact penalty for each element."""
    x = bits(count)
    missed = (
        issp.build_range_penalty(sum(rng.sample(x, 5)), at_least=1, range_penalty="exact")
        for _ in range(3 * count)
    )
    return sum(rng.randint(1, 9) * bit for bit in x) + 10 * sum(missed), None


KINDS = {
    "the published HUBO, 24 intervals up to 1e4": published,
    "factoring, 11 bits each": factoring,
    "low autocorrelation, 30 spins": lambda _: autocorrelation(30, 30),
    "low autocorrelation, 60 in windows of 15": lambda _: autocorrelation(60, 15),
    "three-spin glass, 100 spins": lambda rng: glass(rng, 100),
    "three-spin glass, 1,000 spins": lambda rng: glass(rng, 1000),
    "planted 4-SAT, 100 variables": lambda rng: satisfiability(rng, 100, 4, 9.5),
    "planted 3-SAT, 1,000 variables": lambda rng: satisfiability(rng, 1000),
    "planted 3-XORSAT, 30 spins": parity,
    "graph colouring, 80 bits": colouring,
    "portfolio with skewness, 40 assets": portfolio,
    "set cover, 100 sets": cover,
}


def generated(seed):
    """Yield the name, polynomial and best known value of one case of each kind."""
    for name, make in KINDS.items():
        yield name, *make(random.Random(seed))


def from_files(folder):
    """Yield the same for each binary polynomial that a folder's index.json lists."""
    for name, facts in json.loads((folder / "index.json").read_text()).items():
        terms = json.loads((folder / f"{name}.json").read_text())
        monomials = (issp.Polynomial({tuple(term): bias}, "BINARY") for bias, *term in terms)
        yield name, sum(monomials), facts["best"]
