"""The QPU defaults, on a mock Pegasus chip whose biases are 1% off. This is not hardware."""

import statistics

import dimod
import neal
import numpy as np
import priced
from dwave.system import EmbeddingComposite
from dwave.system.testing import MockDWaveSampler
from measure import kind_with, table

import issp_ocean as issp
from issp_ocean.generators import narrow, psix

SEEDS = range(1000, 1012)
FAMILIES = {
    "narrow 50": lambda seed: narrow(50, width=100, seed=seed),
    "psix 1,000": lambda seed: psix(1000, seed=seed),
    "5,000 points to 1e9": lambda seed: narrow(5000, width=0, high=10**9, seed=seed),
}


class NoisyAnnealer:
    """Scales an embedded model to biases of at most 1, adds noise to each, and anneals."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def sample(self, bqm, num_reads, **_):
        spin = bqm.change_vartype("SPIN", inplace=False)
        linear, (rows, columns, quadratic), _, labels = spin.to_numpy_vectors(return_labels=True)
        scale = max(np.abs(linear).max(), np.abs(quadratic).max(initial=0)) or 1
        linear, quadratic = (
            x / scale + self.rng.normal(0, 0.01, len(x)) for x in (linear, quadratic)
        )
        noisy = dimod.BQM.from_numpy_vectors(
            linear, (rows, columns, quadratic), 0, "SPIN", variable_order=labels
        )
        seed = int(self.rng.integers(2**31))
        found = neal.Neal().sample(
            noisy, num_reads=num_reads, num_sweeps=40, beta_range=(0.5, 30), seed=seed
        )
        return dimod.SampleSet.from_samples_bqm(found.change_vartype(bqm.vartype), bqm)


def noisy_chip(seed):
    return MockDWaveSampler(
        topology_type="pegasus",
        topology_shape=[7],
        broken_nodes=list(range(40, 1000, 97)),
        substitute_sampler=NoisyAnnealer(seed),
    )


def outcome(family, **options):
    solutions = [issp.solve(family(seed), noisy_chip(seed), seed=seed, **options) for seed in SEEDS]
    calls = statistics.mean(solution.sampler_calls for solution in solutions)
    return f"{sum(solution.optimal for solution in solutions)}/{len(SEEDS)} in {calls:.1f}"


def settings():
    def row(name, **options):
        return [name, *(outcome(family, **options) for family in FAMILIES.values())]

    yield row("the defaults")
    yield row("50 reads", num_reads=50)
    for name, change in {
        "cores of 8": {"core": 8},
        "cores of 32": {"core": 32},
        "cores as large as the clique": {"core": 1000},
        "moves span 2 bits": {"octaves": 2},
        "moves span 20 bits": {"octaves": 20},
    }.items():
        with kind_with("QPU", **change):
            yield row(name)


def priced_windows():
    """The bare model of 20 units, in one job, through Ocean's own embedding and chain strength."""
    problems = [priced.units(20, seed) for seed in priced.SEEDS]

    def on_chip(reads):
        def sample(problem):
            seed = priced.SEEDS[problems.index(problem)]
            sampler = EmbeddingComposite(noisy_chip(seed), embedding_parameters={"random_seed": 0})
            return sampler.sample(issp.build_window(problem), num_reads=reads)

        return sample

    for name, sample in {
        "the noisy chip, 100 reads": on_chip(100),
        "the noisy chip, 500 reads": on_chip(500),
        "neal, 100 reads": lambda problem: priced.annealed(issp.build_window(problem)),
        "100 random reads": priced.at_random,
    }.items():
        yield name, priced.outcome(sample, problems)


def run(_):
    header = ["sampler", "optima, median and worst excess"]
    table("The priced window of 20 units", header, priced_windows())
    table(
        "A noisy mock QPU: proven optima, and mean calls of five",
        ["setting", *FAMILIES],
        settings(),
    )
