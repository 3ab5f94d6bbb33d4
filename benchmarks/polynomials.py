"""Users' own HUBOs: who gets the least energy in a second, and what it takes to build one."""

import itertools
import random
import statistics
import time
import tracemalloc
import warnings

import dimod
import neal
import numpy as np
import openjij
import pyqubo
import qubovert
from measure import SEEDS, ms, table, timed
from polynomial_kinds import bits, from_files, generated

import issp_ocean as issp

SECONDS = 1
RUNS = 3  # of the two leading methods. The others are far behind, and get one run to save time.
STRENGTHS = 0.5, 1, 2, 5  # of dimod's make_quadratic, times the largest coefficient
SWEEPS = 100, 1000  # in turn, for every annealer but the composite's


def least_in_time(poly, sample):
    """Return the least energy from the calls of sample(reads, sweeps) that start within the time.

    That is the composite's rule too. The reads double while a call is short, so that little time
    goes to the calls' overhead, and the last call does not overrun by much.
    """
    deadline, reads, least = time.perf_counter() + SECONDS, 1, np.inf
    schedule = itertools.cycle(SWEEPS)
    while time.perf_counter() < deadline:
        sweeps = next(schedule)
        seconds, samples = timed(sample, reads, sweeps)
        least = min(least, poly.read(samples).min())
        if sweeps == max(SWEEPS) and seconds < SECONDS / 10:
            reads *= 2
    return least


def composite(poly, seed, child=None):
    sampler = issp.PolynomialComposite(child or neal.Neal())
    return sampler.sample_poly(poly, time_limit=SECONDS, seed=seed, progress_bar=False).first.energy


def sample_hubo(poly):
    terms = {tuple(term): float(bias) for term, bias in poly.items()}

    def sample(reads, sweeps):  # with a seed, some versions make every read the same
        sampler = openjij.SASampler()
        return sampler.sample_hubo(terms, poly.vartype.name, num_reads=reads, num_sweeps=sweeps)

    return least_in_time(poly, sample)


def annealed(poly, bqm):
    """Anneal a BQM that was made of the polynomial. Making it does not count toward the time."""
    seeds = itertools.count(1)

    def sample(reads, sweeps):
        return neal.Neal().sample(bqm, num_reads=reads, num_sweeps=sweeps, seed=next(seeds))

    return least_in_time(poly, sample)


def make_quadratic(poly):
    """Return the best result of several strengths, each of which gets the whole time."""
    largest = max(abs(bias) for term, bias in poly.items() if term)
    bqms = (dimod.make_quadratic(poly, x * largest, poly.vartype) for x in STRENGTHS)
    return min(annealed(poly, bqm) for bqm in bqms)


def random_reads(poly):
    labels, values = sorted(poly.variables, key=repr), sorted(poly.vartype.value)
    rng = np.random.default_rng(1)
    return least_in_time(poly, lambda *_: (rng.choice(values, (1000, len(labels))), labels))


METHODS = {
    "`PolynomialComposite`": lambda poly: statistics.median(
        composite(poly, k) for k in range(RUNS)
    ),
    "OpenJij's `sample_hubo`": lambda poly: statistics.median(
        sample_hubo(poly) for _ in range(RUNS)
    ),
    "`quadratize`": lambda poly: annealed(poly, issp.quadratize(poly)[0]),
    "`make_quadratic`": make_quadratic,
    "the composite on random reads": lambda poly: composite(poly, 0, dimod.RandomSampler()),
    "random reads": random_reads,
}


def quality_rows(cases):
    """Yield each method's energy, with the lowest in bold, and then how often each was lowest."""
    are_lowest = []
    for name, poly, best in cases:
        energies = [method(poly) for method in METHODS.values()]
        are_lowest.append([energy == min(energies) for energy in energies])
        cells = [f"**{x:,.0f}**" if x == min(energies) else f"{x:,.0f}" for x in energies]
        yield name, "" if best is None else f"{best:,}", *cells
    yield f"lowest or tied, of {len(are_lowest)}", "", *np.sum(are_lowest, axis=0)


def published_program(bit, finish, count=50):
    """The same lines for each library. Every interval has four bits."""
    rng, total = random.Random(1), 0
    for k in range(count):
        value = rng.randint(10, 999) + sum(2**place * bit(f"v{k}.{place}") for place in range(4))
        total = total + bit(f"s{k}") * value
    return finish(-total + 1000 * (total - 10_000) ** 2)


def building_rows():
    libraries = {
        "`Polynomial`": (issp.binary, len),
        "qubovert": (qubovert.boolean_var, len),
        "PyQUBO, which also quadratizes": (pyqubo.Binary, lambda x: x.compile()),
    }
    for name, pieces in libraries.items():
        yield name, ms(timed(published_program, *pieces)[0])


def sparse(count):
    rng, x = random.Random(1), bits(count // 4)
    triples = (rng.sample(x, 3) for _ in range(count))
    return sum(rng.choice([-3, -1, 1, 2]) * a * b * c for a, b, c in triples).copy()


def scaling_rows():
    for count in 10_000, 100_000:
        building, poly = timed(sparse, count)
        reducing, _ = timed(issp.quadratize, poly)
        sampler = issp.PolynomialComposite(neal.Neal())
        sampling, _ = timed(sampler.sample_poly, poly, max_calls=10, seed=1)
        tracemalloc.start()
        issp.quadratize(poly), sampler.sample_poly(poly, max_calls=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{count:,}", ms(building), ms(reducing), ms(sampling), round(peak / 1e6)


def run(arguments):
    warnings.simplefilter("ignore", issp.PrecisionWarning)
    cases = [*generated(SEEDS[0]), *(from_files(arguments.hubos) if arguments.hubos else [])]
    header = ["polynomial", "best known", *METHODS]
    table("The least energy in a second", header, quality_rows(cases))
    table("The published HUBO of 50 intervals", ["written with", "ms"], building_rows())
    header = ["terms", "written, ms", "quadratized, ms", "ten calls, ms", "peak MB"]
    table("Sparse cubic polynomials", header, scaling_rows())
