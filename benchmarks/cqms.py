"""The composite beside dimod's own conversion, with the same sweeps in all."""

import statistics
import tracemalloc
import warnings

import cqm_families as families
import dimod
import neal
import numpy as np
from measure import SEEDS, ms, table, timed
from priced import percent

import issp_ocean as issp

# The composite was tuned on these, with seeds below 20.
TUNED = ["knapsacks", "pairs", "periods", "orders", "assignment", "bins", "cover"]
HELD_OUT = ["portfolio", "teams"]


def slack_free(cqm):
    return issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=0, progress_bar=False)


def converted(cqm):
    """100 reads of 1,000 sweeps, against our 40 calls of 50 reads of 50."""
    bqm, invert = dimod.cqm_to_bqm(cqm)
    samples = neal.Neal().sample(bqm, num_reads=100, seed=0)
    rows = (dict(zip(samples.variables, x, strict=True)) for x in samples.record.sample.tolist())
    return dimod.SampleSet.from_samples_cqm(list(map(invert, rows)), cqm)


def excess(samples, best):
    least = samples.record.energy[samples.record.is_feasible].min(initial=np.inf)
    return round((least - best) / abs(best), 12) + 0.0


def spread(excesses):
    return f"{percent(statistics.median(excesses))}, {percent(max(excesses))}"


def row(name, cases):
    runs = [(timed(slack_free, cqm), best) for cqm, best in cases]
    ours = [excess(samples, best) for (_, samples), best in runs]
    theirs = [excess(converted(cqm), best) for cqm, best in cases]
    return name, spread(ours), ms(max(seconds for (seconds, _), _ in runs)), spread(theirs)


def quality(folder):
    for name in TUNED + HELD_OUT:
        cqms = [getattr(families, name)(seed) for seed in SEEDS]
        optima, are_proven = zip(*map(families.optimum, cqms), strict=True)
        title = name if all(are_proven) else f"{name} (against CP-SAT's best)"
        yield row(title, list(zip(cqms, optima, strict=True)))
    if folder and (folder / "mknap1.txt").exists():
        yield row("OR-Library's seven", list(families.or_library(folder / "mknap1.txt")))


def scaling():
    for periods in 4, 40:
        cqm = families.periods(SEEDS[0], m=periods)
        seconds, samples = timed(slack_free, cqm)
        tracemalloc.start()
        slack_free(cqm)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        over = percent(excess(samples, families.optimum(cqm)[0]))
        yield len(cqm.variables), len(cqm.constraints), ms(seconds), f"{peak / 2**20:.1f}", over


def run(arguments):
    warnings.simplefilter("ignore")
    header = ["family", "SlackFreeComposite", "slowest, ms", "`cqm_to_bqm`"]
    table("The best feasible read: median and worst excess", header, quality(arguments.fleets))
    table("A sparse CQM", ["variables", "constraints", "ms", "peak MB", "excess"], scaling())
