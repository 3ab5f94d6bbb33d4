"""The lattice model by itself, and both solvers, on planted problems of large numbers."""

import random
import warnings

import dimod
import neal
import peers
from dwave.samplers import SteepestDescentSolver
from measure import SEEDS, cell, in_a_process, table, timed

import issp_ocean as issp

BARE = [(24, 10**6, 3), (30, 10**6, 0), (100, 10**6, 0), (30, 10**8, 0), (40, 10**8, 0)]
SOLVED = [(30, 10**8), (40, 10**8), (34, 10**10), (60, 10**10), (40, 10**12), (100, 10**12)]
SOLVED += [(50, 2**50), (60, 2**57), (70, 2**57)]
TEN_SEEDS = range(SEEDS[0], SEEDS[0] + 10)


def planted(count, top, width, seed, chosen=None):
    """So many chosen intervals make the target, and by default half of them do."""
    rng = random.Random(seed)
    lower = [rng.randint(1, top) for _ in range(count)]
    upper = [x + rng.randint(0, width) for x in lower]
    selected = rng.sample(range(count), chosen or count // 2)
    target = sum(rng.randint(lower[k], upper[k]) for k in selected)
    return issp.Problem(lower, upper, target)


def name_of(count, top):
    return f"{count} up to " + (
        f"2^{top.bit_length() - 1}" if top % 10 else f"1e{len(str(top)) - 1}"
    )


def share(problem, bqm, sampler, reads=100):
    rows = issp.decode(problem, sampler.sample(bqm, num_reads=reads, seed=1)).record
    return rows.num_occurrences[rows.is_feasible & (rows.total == problem.target)].sum() / reads


def bare_rows():
    for count, top, width in BARE:
        problems = [planted(count, top, width, seed) for seed in TEN_SEEDS]
        cases = [(problem, issp.build_lattice(problem)) for problem in problems]
        columns = [[share(x, issp.build_window(x), neal.Neal()) for x in problems]]
        for sampler in dimod.RandomSampler(), SteepestDescentSolver(), neal.Neal():
            columns.append([share(*case, sampler) for case in cases])
        window, *others = (f"{sum(map(bool, x))} ({sum(x) / len(x):.0%})" for x in columns)
        starts = sum(bqm.offset <= 0 for _, bqm in cases)
        yield (
            name_of(count, top) + (f", widths to {width}" if width else ""),
            window,
            starts,
            *others,
        )


def near_an_end_rows():
    """Three or five numbers up to 1e8 make the target, or all but three or five do."""
    for count in 100, 300, 1000:
        choices = 3, 5, count - 3, count - 5
        problems = [planted(count, 10**8, 0, seed, k) for k in choices for seed in TEN_SEEDS]
        cases = [(problem, issp.build_lattice(problem)) for problem in problems]
        samplers = dimod.RandomSampler(), neal.Neal()
        solved = [sum(share(*case, sampler) > 0 for case in cases) for sampler in samplers]
        yield count, sum(bqm.offset <= 0 for _, bqm in cases), *solved


def solver_rows():
    seconds = peers.SECONDS
    ours = [
        lambda x: issp.solve(x, seed=1, max_seconds=seconds),
        lambda x: issp.solve(x, dimod.RandomSampler(), seed=1, max_seconds=seconds),
        lambda x: issp.solve_exact(x, 2 * seconds),
    ]
    for count, top in SOLVED:
        problems, cells = [planted(count, top, 0, seed) for seed in SEEDS], []
        for method in ours:
            cells.append(cell([(t, x.optimal) for t, x in (timed(method, p) for p in problems)]))
        for peer in peers.cp_sat, peers.highs:
            runs = [(problem, *in_a_process(peer, problem)) for problem in problems[:2]]
            cells.append(cell([(t, sum(values) == x.target) for x, t, values, _ in runs]))
        yield name_of(count, top), *cells


def run(_arguments):
    warnings.simplefilter("ignore", issp.PrecisionWarning)
    header = ["intervals", "window, neal", "lattice: its start", "random reads", "descent", "neal"]
    table("Problems solved of ten, and the share of 100 reads", header, bare_rows())
    header = ["numbers", "lattice: its start", "random reads", "neal"]
    table("Near an end: problems solved of forty", header, near_an_end_rows())
    header = [
        "points",
        "`solve`, neal",
        "`solve`, random reads",
        "`solve_exact`",
        "CP-SAT",
        "HiGHS",
    ]
    table("Milliseconds to the target", header, solver_rows())
