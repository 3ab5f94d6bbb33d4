"""The problem for other solvers. Each returns its values, and whether it claims a proof."""

import numpy as np
from ortools.algorithms.python import knapsack_solver
from ortools.sat.python import cp_model
from scipy import optimize, sparse

SECONDS = 5


def cp_sat(problem):
    """With costs, the target must be met exactly, and the only rule is `required`."""
    model = cp_model.CpModel()
    selects, values = [], []
    for lower, upper in zip(problem.lower.tolist(), problem.upper.tolist(), strict=True):
        selects.append(select := model.new_bool_var(""))
        values.append(lower * select)
        if upper > lower:
            amount = model.new_int_var(0, upper - lower, "")
            model.add(amount <= (upper - lower) * select)
            values[-1] += amount
    total = cp_model.LinearExpr.sum(values)
    if costs := problem.costs:
        model.add(total == problem.target)
        for index in np.flatnonzero(problem.required):
            model.add(selects[index] == 1)
        weights = costs.fixed.tolist() + costs.per_step.tolist()
        model.minimize(cp_model.LinearExpr.weighted_sum(selects + values, weights))
    else:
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
    objective, least, floors, integrality = -weights, -np.inf, np.zeros(len(weights)), 1
    if costs := problem.costs:
        per_step = costs.per_step * float(costs.unit)
        fixed = costs.fixed * float(costs.unit) + per_step * problem.lower
        objective, least = np.concatenate([fixed, per_step[wide]]), problem.target
        floors[np.flatnonzero(problem.required)] = 1
        # The amounts come out whole by themselves, and HiGHS is quicker if it need not check.
        integrality = np.arange(len(weights)) < n
    constraints = [optimize.LinearConstraint(weights[None], least, problem.target)]
    if len(wide):
        selects = sparse.diags(-widths.astype(float)).tocsr()[wide]
        links = sparse.hstack([selects, sparse.identity(len(wide))])
        constraints.append(optimize.LinearConstraint(links, ub=0))
    result = optimize.milp(
        objective,
        integrality=integrality,
        bounds=optimize.Bounds(floors, np.concatenate([np.ones(n), widths[wide]])),
        constraints=constraints,
        options={"time_limit": SECONDS, "mip_rel_gap": 0},
    )
    if result.x is None:
        return [0] * n, False
    whole = np.rint(result.x).astype(np.int64)
    values = problem.lower * whole[:n]
    values[wide] += whole[n:]
    return values.tolist(), result.status == 0


def knapsack(problem):
    """OR-Tools' branch and bound for knapsacks. It takes points only."""
    kind = knapsack_solver.SolverType.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER
    solver, points = knapsack_solver.KnapsackSolver(kind, ""), problem.lower.tolist()
    solver.init(points, [points], [problem.target])
    solver.set_time_limit(SECONDS)
    solver.solve()
    values = [point * solver.best_solution_contains(i) for i, point in enumerate(points)]
    return values, solver.is_solution_optimal()
