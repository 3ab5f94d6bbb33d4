"""The problem for two general solvers. Each returns its values, and whether it claims a proof."""

import numpy as np
from ortools.sat.python import cp_model
from scipy import optimize, sparse

SECONDS = 15


def cp_sat(problem):
    model = cp_model.CpModel()
    values = []
    for lower, upper in zip(problem.lower.tolist(), problem.upper.tolist(), strict=True):
        select = model.new_bool_var("")
        values.append(lower * select)
        if upper > lower:
            amount = model.new_int_var(0, upper - lower, "")
            model.add(amount <= (upper - lower) * select)
            values[-1] += amount
    total = cp_model.LinearExpr.sum(values)
    model.add(total <= problem.target)
    model.maximize(total)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = SECONDS
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return [0] * len(problem), False
    return [solver.value(value) for value in values], status == cp_model.OPTIMAL


def highs(problem):
    n, widths = len(problem), problem.upper - problem.lower
    wide = np.flatnonzero(widths)
    weights = np.concatenate([problem.lower, np.ones(len(wide))])
    constraints = [optimize.LinearConstraint(weights[None], ub=problem.target)]
    if len(wide):
        selects = sparse.diags(-widths.astype(float)).tocsr()[wide]
        links = sparse.hstack([selects, sparse.identity(len(wide))])
        constraints.append(optimize.LinearConstraint(links, ub=0))
    result = optimize.milp(
        -weights,
        integrality=1,
        bounds=optimize.Bounds(0, np.concatenate([np.ones(n), widths[wide]])),
        constraints=constraints,
        options={"time_limit": SECONDS, "mip_rel_gap": 0},
    )
    if result.x is None:
        return [0] * n, False
    whole = np.rint(result.x).astype(np.int64)
    values = problem.lower * whole[:n]
    values[wide] += whole[n:]
    return values.tolist(), result.status == 0
