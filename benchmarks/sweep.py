"""Sweep over problems whose every setting is drawn anew for each seed, and count the misses.

A fixed family hides cliffs, since it varies only the numbers. Here the size, the digits, the place
of the target, the sense and the rules all vary at once. A solver misses a problem if it has no
proof in time. Reaching a planted target is a proof.

For a short run, choose the seeds, the solvers and the settings to keep:

    python benchmarks/sweep.py --seeds 0 200 --solvers solve_exact --keep planted plain --list
"""

import argparse
import contextlib
import warnings
from collections import Counter
from dataclasses import dataclass
from unittest import mock

import dimod
import neal
import numpy as np
from dwave.samplers import RandomSampler

import issp_ocean as issp

SECONDS = 2
READS = 100

SIZES = ["uniform", "log-normal", "nearly alike", "partly negative"]
WIDTHS = ["points", "points", "narrow", "wide"]
PLACES = ["a few", "all but a few", "any number"]
SENSES = ["at_most", "at_least", "nearest"]
RULES = ["tolerance", "counts", "groups", "required"]


@dataclass(frozen=True)
class Case:
    """A problem of the sweep, with the settings that were drawn for it.

    Attributes:
        seed: The seed that gives this case.
        problem: The problem.
        settings: Words for its settings, such as "planted", "uniform" and "groups".
        chosen: The number of intervals in the selection from which the target was made.
    """

    seed: int
    problem: issp.Problem
    settings: tuple[str, ...]
    chosen: int


def log_uniform(rng, least, most):
    """Draw an integer of a range, so that each power of ten is as likely as any other."""
    return round(least * (most / least) ** rng.random())


def draw_sizes(rng, kind, count, top):
    """Draw ``count`` lower ends, none of them larger than ``top``."""
    if kind == "log-normal":
        return np.clip(rng.lognormal(np.log(top / 30), 1.2, count), 1, top).astype(np.int64)
    if kind == "nearly alike":
        return rng.integers(top - top // log_uniform(rng, 4, 100), top, count)
    sizes = rng.integers(1, top, count)
    if kind == "partly negative":
        return np.where(rng.random(count) < rng.uniform(0.05, 0.4), -sizes, sizes)
    return sizes


def draw_widths(rng, kind, count, top):
    """Draw how far each interval reaches above its lower end."""
    if kind == "points":
        return np.zeros(count, dtype=np.int64)
    widest = 10 if kind == "narrow" else log_uniform(rng, 10, top // 100)
    return rng.integers(widest + 1, size=count)


def draw_chosen(rng, place, units):
    """Draw how many to select, from 2 to all but 2 of the groups and ungrouped intervals."""
    if place == "any number":
        return int(rng.integers(2, units - 1))
    few = log_uniform(rng, 2, min(12, units // 2))
    return few if place == "a few" else units - few


def draw_rules(rng, names, group, selected, top):
    """Draw the keywords for the named rules, all of which the selected intervals keep."""
    keywords, chosen = {}, len(selected)
    if "tolerance" in names:
        keywords["tolerance"] = rng.choice([0, log_uniform(rng, 1, top // 100)])
    if "counts" in names:
        slack = rng.choice([0, log_uniform(rng, 1, len(group) // 4)])
        counts = {"min_count": max(0, chosen - slack), "max_count": chosen + slack}
        kept = [["min_count"], ["max_count"], list(counts)][rng.integers(3)]
        keywords |= {name: counts[name] for name in kept}
    if "groups" in names:
        keywords["group"] = group
    if "required" in names:
        required = selected[: log_uniform(rng, 1, chosen // 2)]
        keywords["required"] = np.isin(np.arange(len(group)), required)
    return keywords


def draw(seed):
    """Return the case of a seed. Half of all cases are plain, and two thirds are planted."""
    rng = np.random.default_rng(seed)
    count, digits = log_uniform(rng, 40, 1000), int(rng.integers(4, 13))
    sizes, widths, place, sense = (str(rng.choice(x)) for x in (SIZES, WIDTHS, PLACES, SENSES))
    is_plain, is_planted = rng.random() < 1 / 2, rng.random() < 2 / 3
    rules = [] if is_plain else rng.choice(RULES, rng.integers(1, 4), replace=False).tolist()

    top = 10**digits
    lower = draw_sizes(rng, sizes, count, top)
    upper = lower + draw_widths(rng, widths, count, top)
    group = np.arange(count) // (rng.integers(2, 5) if "groups" in rules else 1)
    shuffled = rng.permutation(count)
    one_of_each_group = shuffled[np.unique(group[shuffled], return_index=True)[1]]
    chosen = draw_chosen(rng, place, len(one_of_each_group))
    selected = rng.permutation(one_of_each_group)[:chosen]
    target = int(rng.integers(lower[selected], upper[selected] + 1).sum())
    if not is_planted:  # move it to the side from which the selection is still allowed
        shift = int(rng.integers(1, top // 10))
        target += -shift if sense == "at_least" else shift
    keywords = draw_rules(rng, rules, group, selected, top)

    settings = (
        "planted" if is_planted else "not planted",
        *(rules or ["plain"]),
        sizes,
        widths,
        place,
        sense,
        "up to 200 intervals" if count <= 200 else "over 200 intervals",
        ["4 to 6 digits", "7 to 9 digits", "10 to 12 digits"][(digits - 4) // 3],
    )
    return Case(seed, issp.Problem(lower, upper, target, sense=sense, **keywords), settings, chosen)


def cases(seeds, keep=(), drop=()):
    """Yield the cases that have every setting in ``keep``, and none in ``drop``."""
    for case in map(draw, seeds):
        if set(keep) <= set(case.settings) and set(drop).isdisjoint(case.settings):
            yield case


def proves(solve, case, **options):
    """Return whether one of our solvers proves its answer, or proves that there is none."""
    is_planted = "planted" in case.settings
    try:
        solution = solve(case.problem, **options)
    except issp.NoSolutionError as error:
        assert not (error.proven and is_planted), f"a false proof at seed {case.seed}"
        return error.proven
    assert case.problem.is_feasible(solution.values), f"a wrong answer at seed {case.seed}"
    if solution.optimal and is_planted:
        assert solution.total == case.problem.target, f"a false proof at seed {case.seed}"
    return solution.optimal


def cp_sat_proves(case):
    """Return whether CP-SAT claims a proof, with an answer that is right in exact integers."""
    import peers  # these need the `benchmark` extra, which the tests may lack
    from measure import in_a_process

    # On large numbers CP-SAT can overrun its limit and fill the memory, unless it is stopped.
    with mock.patch.object(peers, "SECONDS", SECONDS):
        _, values, is_proven = in_a_process(peers.cp_sat, case.problem)
    return is_proven and (case.problem.is_feasible(values) or "not planted" in case.settings)


def lattice_reaches(case, sample):
    """Return whether some sample of the bare lattice model decodes to the target itself."""
    with warnings.catch_warnings(), contextlib.suppress(issp.NoSolutionError):
        warnings.simplefilter("ignore", issp.PrecisionWarning)
        rows = issp.decode(case.problem, sample(issp.build_lattice(case.problem))).record
        return bool((rows.is_feasible & (rows.total == case.problem.target)).any())
    return False


def start_of(bqm):
    """Return the one sample in which no move is made."""
    return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 0), bqm)


def reads_of(sampler):
    """Return a function that takes a hundred seeded reads of a model."""
    return lambda bqm: sampler.sample(bqm, num_reads=READS, seed=0)


# Each sampled column is followed by its controls: the start alone, and random reads.
SOLVERS = {
    "solve_exact": lambda case: proves(issp.solve_exact, case, max_seconds=SECONDS),
    "CP-SAT": cp_sat_proves,
    "solve": lambda case: proves(issp.solve, case, seed=0, max_seconds=SECONDS),
    "solve-start": lambda case: proves(issp.solve, case, seed=0, max_calls=0),
    "solve-random": lambda case: proves(
        issp.solve, case, sampler=RandomSampler(), seed=0, max_seconds=SECONDS, num_reads=READS
    ),
    "lattice": lambda case: lattice_reaches(case, reads_of(neal.Neal())),
    "lattice-start": lambda case: lattice_reaches(case, start_of),
    "lattice-random": lambda case: lattice_reaches(case, reads_of(RandomSampler())),
}


def report(chosen_cases, solvers, lists_misses=False):
    """Print how many cases of each setting each solver misses."""
    from measure import table  # it needs the `benchmark` extra, which the tests may lack

    counts, misses = Counter(), {solver: Counter() for solver in solvers}
    for case in chosen_cases:
        counts.update(["all", *case.settings])
        for solver in solvers:
            # A bare model proves nothing, so only a planted target can show that it is right.
            is_judged = "planted" in case.settings or not solver.startswith("lattice")
            if is_judged and not SOLVERS[solver](case):
                misses[solver].update(["all", *case.settings])
                if lists_misses:
                    what = f"{case.chosen} of {len(case.problem)}, {', '.join(case.settings)}"
                    print(f"{solver} misses seed {case.seed}: {what}", flush=True)
    order = ["all", "planted", "not planted", "plain", *RULES, *SIZES, *WIDTHS, *PLACES, *SENSES]
    settings = [x for x in dict.fromkeys([*order, *sorted(counts)]) if x in counts]
    rows = ([x, counts[x], *(misses[solver][x] for solver in solvers)] for x in settings)
    table(f"Misses within {SECONDS} s, by setting", ["setting", "cases", *solvers], rows)


def run(_):
    report(cases(range(1000, 1600)), list(SOLVERS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--seeds", nargs=2, type=int, default=[1000, 1600], metavar=("FIRST", "STOP")
    )
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--keep", nargs="+", default=[], help="settings that a case must have")
    parser.add_argument("--drop", nargs="+", default=[], help="settings that it must not have")
    parser.add_argument("--list", action="store_true", help="print each miss")
    given = parser.parse_args()
    report(cases(range(*given.seeds), given.keep, given.drop), given.solvers, given.list)
