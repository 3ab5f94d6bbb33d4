"""Small random CQMs whose numbers have wildly different sizes, and rows near their edges."""

import itertools
import random

import dimod
import numpy as np

SCALES = [1e-12, 1e-9, 1e-7, 1 / 3, 0.3333334, 1e6, 1e9, 1.7e12, 10**15, 2**54, 1e18]
WIDTHS = [1e-10, 1, 7.5, 1e6, 1e12]
MOST_ROWS = 3000


def extreme_cqm(seed):
    """Return a CQM, and rows of values within its bounds, in the order of its variables."""
    rng, cqm = random.Random(seed), dimod.CQM()
    scales = [1] * rng.choice([1, 3, 9]) + rng.sample(SCALES, rng.randint(0, 3))
    kinds = rng.choices(["BINARY", "SPIN", "INTEGER", "REAL"], k=rng.randint(2, 5))
    values = [add_variable(cqm, rng, v, kind) for v, kind in enumerate(kinds)]
    planted = {v: rng.choice(choices) for v, choices in enumerate(values)}

    def form():
        model = dimod.QM()
        model.add_variables_from_model(cqm)
        for v in rng.sample(range(len(kinds)), rng.randint(1, len(kinds))):
            model.add_linear(v, rng.choice([-3, -2, -1, -1, 1, 1, 2, 5]) * rng.choice(scales))
        u, v = rng.sample(range(len(kinds)), 2)
        if rng.random() < 0.25 and "REAL" not in (kinds[u], kinds[v]):
            model.add_quadratic(u, v, rng.choice([-2, 1]) * rng.choice(scales))
        model.offset = rng.choice([0, 0, 0, rng.choice(scales)])
        return model

    cqm.set_objective(form())
    for _ in range(rng.randint(1, 4)):
        side = form()
        right = side.energy(planted) * rng.choice([1, 1, 1, 1 + 9e-7, 1 - 9e-7])
        right += rng.choice([0, 0, 0, 0, 9e-9, -9e-9, 1, -1, 2.5])
        weight = rng.choice([None] * 5 + [rng.choice(scales)])
        cqm.add_constraint(side, rng.choice(["<=", ">=", "<=", ">=", "=="]), right, weight=weight)

    grid = list(itertools.product(*values))
    rows = np.array([list(planted.values()), *rng.sample(grid, min(len(grid), MOST_ROWS))], float)
    return cqm, np.vstack([rows, *rows_on_the_edges(cqm, rows[:100])])


def add_variable(cqm, rng, v, kind):
    """Add a variable, which may keep dimod's default upper bound, and return values to try."""
    if kind in ("BINARY", "SPIN"):
        cqm.add_variable(kind, v)
        return [0, 1] if kind == "BINARY" else [-1, 1]
    lower = rng.choice([0, 0, 0, -2, 1, 1.7e12])
    if rng.random() < 0.25:
        cqm.add_variable(kind, v, lower_bound=lower)
        return [lower + step for step in (0, 1, 2, 10, 1000, 10**6)]
    upper = lower + rng.choice(WIDTHS if kind == "REAL" else [1, 3, 3, 10**6, 10**12])
    cqm.add_variable(kind, v, lower_bound=lower, upper_bound=upper)
    return sorted({lower, min(lower + 1, upper), max(lower, upper - 1), upper})


def rows_on_the_edges(cqm, rows):
    """Move one variable at a time, until a constraint has used up nearly all of its tolerance."""
    for constraint in cqm.constraints.values():
        tolerance = 1e-8 + 1e-6 * abs(constraint.rhs)
        room = constraint.rhs - constraint.lhs.energies((rows, list(cqm.variables)))
        for (v, bias), share in itertools.product(constraint.lhs.iter_linear(), [-0.999, 0, 0.999]):
            if bias:
                moved = rows.copy()
                moved[:, v] += (room + share * tolerance) / bias
                moved[:, v] = moved[:, v].clip(cqm.lower_bound(v), cqm.upper_bound(v))
                if cqm.vartype(v) is dimod.INTEGER:
                    moved[:, v] = np.rint(moved[:, v])
                if cqm.vartype(v) in (dimod.INTEGER, dimod.REAL):
                    yield moved[moved[:, v] < 1e15]
