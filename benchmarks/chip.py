"""The models and the QPU defaults on the simulated chip, beside coin flips. It is not hardware."""

import functools
import warnings
from unittest import mock

import dimod
from dwave.system.testing import MockDWaveSampler
from large_numbers import planted
from measure import kind_with, table

import issp_ocean as issp
from issp_ocean.sampling import embedding

SEEDS = range(1000, 1012)
FAMILIES = {
    "24 to 1e6": functools.partial(planted, 24, 10**6, 0),
    "30 to 1e7": functools.partial(planted, 30, 10**7, 0),
    "40 to 1e8": functools.partial(planted, 40, 10**8, 0),
    "32 to 1e9": functools.partial(planted, 32, 10**9, 0),
    "60 to 1e10": functools.partial(planted, 60, 10**10, 0),
}


class CoinFlips:
    def __init__(self, seed):
        self.seed = seed

    def sample(self, bqm, num_reads, **_):
        self.seed += 1000
        return dimod.RandomSampler().sample(bqm, num_reads=num_reads, seed=self.seed)


def simulated(seed):
    """Return the simulated chip, on a graph that is large enough for every model here."""
    return issp.SimulatedQPU("zephyr", [6, 4], seed=seed)


def coin_flips(seed):
    """Return the control: a chip of the same graph, whose qubits are read at random."""
    return MockDWaveSampler(
        topology_type="zephyr", topology_shape=[6, 4], substitute_sampler=CoinFlips(seed)
    )


def outcome(family, chip, **options):
    solutions = [issp.solve(family(x), chip(x), seed=x, **options) for x in SEEDS]
    solved = [x.found_by for x in solutions if x.total == x.problem.target]
    return f"{len(solved)} ({solved.count('sampler')})"


def settings():
    def row(name, chip=simulated, **options):
        return [name, *(outcome(family, chip, **options) for family in FAMILIES.values())]

    yield row("the defaults")
    yield row("coin flips", coin_flips)
    yield row("window models only", formulation="window")
    yield row("window models only, coin flips", coin_flips, formulation="window")
    for size in 16, 40:
        with kind_with("QPU", lattice=size):
            yield row(f"lattice models of {size}")
    for prefactor in 0.5, 1.414:
        with mock.patch.object(embedding, "_TORQUE_PREFACTOR", prefactor):
            yield row(f"torque prefactor {prefactor}")


def model_rows():
    published = issp.read_problem("examples/units.csv", 100)
    for name, row in issp.preflight(published).rows.items():
        yield f"the published example: {name}", *shares([row])
    for top in 10**4, 10**6:
        problems = (planted(24, top, 3, seed) for seed in range(1000, 1100))
        models = [(x, issp.build_lattice(x, max_variables=24)) for x in problems]
        for name, is_start in ("is an answer", True), ("is none", False):
            chosen = [x for x, bqm in models if (bqm.offset <= 0) == is_start][:5]
            if chosen:
                rows = [issp.preflight(x).rows["lattice"] for x in chosen]
                yield f"24 to {top:,}: lattice, whose start {name} ({len(rows)})", *shares(rows)


def shares(rows):
    for name in "neal_share", "chip_share", "random_share", "broken_chains":
        yield f"{sum(getattr(row, name) for row in rows) / len(rows):.1%}"


def run(_):
    warnings.simplefilter("ignore", issp.PrecisionWarning)
    header = ["model", "neal", "chip", "random", "broken chains"]
    table("The share of reads that are optimal", header, model_rows())
    title = f"Targets reached in five jobs, of {len(SEEDS)} (those found by the sampler)"
    table(title, ["setting", *FAMILIES], settings())
