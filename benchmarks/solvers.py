"""Both solvers beside CP-SAT and HiGHS, with two controls that show what the sampler adds."""

import statistics
from pathlib import Path

import peers
from dwave.samplers import RandomSampler
from matplotlib.figure import Figure
from measure import FAMILIES, SEEDS, cell, in_a_process, median_seconds, table, timed

import issp_ocean as issp

OURS = {
    "solve_exact": lambda problem, seed: issp.solve_exact(problem),
    "solve, neal": lambda problem, seed: issp.solve(problem, seed=seed),
    "solve, RandomSampler": lambda problem, seed: issp.solve(problem, RandomSampler(), seed=seed),
    "greedy start": lambda problem, seed: issp.solve(problem, max_calls=0),
}
PEERS = {"CP-SAT": peers.cp_sat, "HiGHS": peers.highs}


def run_ours(method, problem, seed):
    """From lists to a proven optimum, so that making the Problem counts too."""
    arguments = problem.lower.tolist(), problem.upper.tolist(), problem.target
    seconds, solution = timed(lambda: method(issp.Problem(*arguments), seed))
    return seconds, solution.optimal


def run_peer(method, problem, optimum):
    seconds, values, is_proven = in_a_process(method, problem)
    is_right = problem.is_feasible(values) and sum(values) == optimum
    assert not problem.is_feasible(values) or sum(values) <= optimum, "a peer beat our optimum"
    return seconds, is_proven and is_right


def measure(family):
    problems = {seed: family(seed) for seed in SEEDS}
    runs = {name: [run_ours(m, p, s) for s, p in problems.items()] for name, m in OURS.items()}
    optima = {problem: issp.solve_exact(problem).upper_bound for problem in problems.values()}
    for name, method in PEERS.items():
        runs[name] = [run_peer(method, p, optima[p]) for p in problems.values()]
    return runs


def speedup(runs, name):
    """Against the faster peer, even if that one stopped with no proof or a wrong answer."""
    return min(median_seconds(runs[peer]) for peer in PEERS) / median_seconds(runs[name])


def run(arguments):
    results = {name: measure(family) for name, family in FAMILIES.items()}
    columns = [*OURS, *PEERS]
    rows = ([name, *(cell(runs[c]) for c in columns)] for name, runs in results.items())
    table("Milliseconds to a proven optimum", ["family", *columns], rows)

    def ratio(runs, name):
        times = speedup(runs, name)
        return (
            f"{times:.{0 if times >= 10 else 2}f}"
            if all(ok for _, ok in runs[name])
            else "no proof"
        )

    rows = [[name, *(ratio(runs, c) for c in columns[:2])] for name, runs in results.items()]
    mean = statistics.geometric_mean(speedup(runs, "solve_exact") for runs in results.values())
    rows.append(["geometric mean", f"{mean:,.0f}", ""])
    table("Times faster than the faster peer", ["family", *columns[:2]], rows)
    if arguments.plot:
        draw(results, arguments.plot)


def draw(results, path: Path):
    figure = Figure((8, 4), layout="constrained")
    axes = figure.subplots()
    styles = {"solve_exact": "s", "solve, neal": "o", "CP-SAT": "^", "HiGHS": "v"}
    for index, (name, marker) in enumerate(styles.items()):
        style = {"marker": marker, "color": f"C{index}", "markersize": 8, "linestyle": ""}
        axes.plot([], [], label=name, **style)
        for row, runs in enumerate(results.values()):
            is_proven = 2 * sum(ok for _, ok in runs[name]) > len(SEEDS)
            place = 1000 * median_seconds(runs[name]), row + 0.12 * (index - 1.5)
            axes.plot(*place, fillstyle="full" if is_proven else "none", **style)
    axes.set(xscale="log", xlabel="median milliseconds (hollow: mostly no proven optimum)")
    axes.set_yticks(range(len(results)), list(results))
    axes.invert_yaxis()
    axes.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)
