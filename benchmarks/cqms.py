"""The composite and cqm_to_bqm, beside random reads, dimod's conversion and an integer solver."""

import json
import multiprocessing
import statistics
import tracemalloc
import warnings

import cqm_families as families
import dimod
import neal
import numpy as np
from cqm_peers import optimum
from dwave.samplers import RandomSampler
from dwave.system.testing import MockDWaveSampler
from measure import SEEDS, ms, silence, table, timed
from priced import percent

import issp_ocean as issp

# The composite was tuned on these, with seeds below 20.
FAMILIES = ["knapsacks", "pairs", "periods", "orders", "assignment", "bins", "cover", "portfolio"]
FAMILIES += ["teams", "shared_knapsacks", "independent", "round_trip", "depots", "day"]
FAMILIES += ["batches", "clashes"]
HEADER = [
    "composite",
    "ms",
    "with random reads",
    "the trivial point",
    "`issp.cqm_to_bqm`",
    "`dimod.cqm_to_bqm`",
    "peer, ms",
]
PEER_SECONDS = 10
LARGE = 10**6  # couplings; 100 default reads of more take neal minutes, so it takes 10


def composite(cqm, seed, child=None, **options):
    sampler = issp.SlackFreeComposite(child or neal.Neal())
    return sampler.sample_cqm(cqm, seed=seed, progress_bar=False, **options)


def anneal(bqm, seed):
    is_large = bqm.num_interactions > LARGE
    return neal.Neal().sample(bqm, num_reads=10 if is_large else 100, seed=seed)


def ours(cqm, seed):
    bqm, invert = issp.cqm_to_bqm(cqm)
    return invert(anneal(bqm, seed))


def dimods(cqm, seed):
    """None if it refuses the CQM. It drops the weights of soft constraints."""
    try:
        bqm, invert = dimod.cqm_to_bqm(cqm)
    except (ValueError, RuntimeError):
        return None
    samples = anneal(bqm, seed)
    rows = (dict(zip(samples.variables, x, strict=True)) for x in samples.record.sample.tolist())
    return dimod.SampleSet.from_samples_cqm(list(map(invert, rows)), cqm)


def peer(cqm):
    """Its seconds, name, best objective and claim, from a process that prints nothing."""
    with multiprocessing.get_context("fork").Pool(1, silence) as pool:
        seconds, answer = pool.apply(timed_optimum, [cqm.to_file().read()])
    return (seconds, *answer) if answer else (0, None, np.inf, False)


def timed_optimum(file):
    return timed(optimum, dimod.CQM.from_file(file), PEER_SECONDS)


def least(samples):
    """Return the least feasible energy that the sampler found. The trivial point does not count."""
    counts = samples.record.is_feasible & ~is_trivial(samples)
    return samples.record.energy[counts].min(initial=np.inf)


def trivial_energy(samples):
    """Return the energy of the composite's trivial point, or infinity if none is feasible."""
    return samples.record.energy[is_trivial(samples)].min(initial=np.inf)


def is_trivial(samples):
    """Mark the trivial point. dimod's own conversion has none, and no such vector."""
    return samples.data_vectors.get("is_trivial", np.zeros(len(samples), dtype=bool))


def spread(runs, bests, energy_of=least):
    """Return the median and the worst excess, as text."""
    if any(samples is None for samples in runs):
        return "refuses"
    pairs = zip(map(energy_of, runs), bests, strict=True)
    excesses = [round(max(0, found - best) / (abs(best) or 1), 5) for found, best in pairs]
    texts = percent(statistics.median(excesses)), percent(max(excesses))
    return ", ".join(dict.fromkeys(texts))


def row(name, cqms, peers, bests):
    """One seed for each of the CQMs. A file is converted only with its first."""
    seconds, runs = zip(
        *(timed(composite, cqm, seed) for seed, cqm in enumerate(cqms)), strict=True
    )
    bests = [
        min(best, least(run), trivial_energy(run)) for best, run in zip(bests, runs, strict=True)
    ]
    random = [composite(cqm, 0, RandomSampler()) for cqm in cqms[: len(peers)]]
    converted = ([way(cqm, 0) for cqm in cqms[: len(peers)]] for way in (ours, dimods))
    control, *conversions = (spread(x, bests[: len(peers)]) for x in (random, *converted))
    times, (solver, *_), _, proofs = zip(*peers, strict=True)
    theirs = f"{solver} {ms(statistics.median(times))}" + ("" if all(proofs) else ", no proof")
    return (
        name,
        spread(runs, bests),
        ms(statistics.median(seconds)),
        control,
        spread(runs, bests, trivial_energy),
        *conversions,
        theirs if solver else "",
    )


def generated(fleets):
    for name in FAMILIES:
        cqms = [getattr(families, name)(seed) for seed in SEEDS]
        peers = list(map(peer, cqms))
        yield row(name, cqms, peers, [best for _, _, best, _ in peers])
    if fleets and (fleets / "mknap1.txt").exists():
        cqms, bests = zip(*families.or_library(fleets / "mknap1.txt"), strict=True)
        yield row("OR-Library's seven", cqms, list(map(peer, cqms)), bests)


def files(folder):
    """index.json gives the `best` objective that is known for each name."""
    for name, facts in json.loads((folder / "index.json").read_text()).items():
        cqm = dimod.CQM.from_file((folder / f"{name}.cqm").read_bytes())
        yield row(name, [cqm] * 3, [peer(cqm)], [facts["best"]] * 3)


def scaling():
    for periods in 4, 40, 400:
        cqm = families.periods(SEEDS[0], m=periods)
        seconds, samples = timed(composite, cqm, 0)
        tracemalloc.start()
        composite(cqm, 0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        over = spread([samples], [peer(cqm)[2]])
        yield len(cqm.variables), ms(seconds), f"{peak / 2**20:.0f}", over


def chips(cqm, best):
    """Five jobs on a Pegasus graph whose largest clique has 62 variables."""

    def mock(annealer, **options):
        graph = {"topology_type": "pegasus", "topology_shape": [6], "parameter_warnings": False}
        return MockDWaveSampler(**graph, substitute_sampler=annealer, substitute_kwargs=options)

    makers = {
        "mock": lambda _: mock(neal.Neal(), num_sweeps=40),  # a control with no noise
        "noisy": lambda seed: issp.SimulatedQPU("pegasus", [6], seed=seed),
        "random": lambda _: mock(RandomSampler()),
    }
    for name, make in makers.items():
        runs = [composite(cqm, seed, make(seed)) for seed in range(3)]
        yield name, spread(runs, [best] * 3)


class Lowest(dimod.Sampler):
    """As Leap's hybrid BQM solver, it returns one sample."""

    parameters = properties = None

    def __init__(self, child, category):
        self.sampler, self.parameters, self.properties = child, {}, {"category": category}

    def sample(self, bqm):
        return self.sampler.sample(bqm, num_reads=10, seed=0).truncate(1)


def one_sample():
    """A solver that does not say that it is paid gets no rehearsal."""
    cqms = [getattr(families, name)(seed) for name in FAMILIES[:9] for seed in SEEDS]
    for name, child in {
        "after the rehearsal": Lowest(neal.Neal(), "hybrid"),
        "with no rehearsal": Lowest(neal.Neal(), None),
        "random reads": Lowest(RandomSampler(), "hybrid"),
    }.items():
        runs = [composite(cqm, 0, child, max_calls=1) for cqm in cqms]
        yield name, f"{sum(least(x) < np.inf for x in runs)} of {len(runs)}"


def run(arguments):
    warnings.simplefilter("ignore")
    composite(families.orders(0), 0, max_calls=1)  # so that no timing includes scipy's import
    title = "The best feasible row: median and worst excess"
    if arguments.cqms:
        table(title, ["model", *HEADER], files(arguments.cqms))
    table(title, ["family", *HEADER], generated(arguments.fleets))
    table("A sparse CQM", ["variables", "ms", "peak MB", "excess"], scaling())
    table("One job that returns one sample", ["", "runs with a feasible row"], one_sample())
    if arguments.cqms:
        best = json.loads((arguments.cqms / "index.json").read_text())["knapsack-5x500"]["best"]
        cqm = dimod.CQM.from_file((arguments.cqms / "knapsack-5x500.cqm").read_bytes())
        table("knapsack-5x500 on a small chip", ["chip", "excess"], chips(cqm, best))
