"""The problem for other solvers. Each returns its values, and whether it claims a proof."""

import numpy as np
from ortools.algorithms.python import knapsack_solver
from ortools.sat.python import cp_model
from scipy import optimize, sparse

SECONDS = 5


def allowed_totals(problem):
    """With costs and no tolerance, the peers are told that the target can be met."""
    if problem.costs and problem.tolerance is None:
        return problem.target, problem.target
    return problem.allowed


def rule_rows(problem):
    """Each rule as some intervals, and the least and the most of them to select."""
    if rules := problem.rules:
        for members, is_required in zip(rules.members(), rules.required, strict=True):
            if is_required or len(members) > 1:
                yield members, int(is_required), 1
        if rules.limits_count:
            yield range(len(problem)), rules.fewest, rules.most


def cp_sat(problem):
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
    least, greatest = allowed_totals(problem)
    model.add_linear_constraint(
        total, max(least, cp_model.INT_MIN), min(greatest, cp_model.INT_MAX)
    )
    for members, fewest, most in rule_rows(problem):
        model.add_linear_constraint(sum(selects[index] for index in members), fewest, most)
    if costs := problem.costs:
        weights = costs.fixed.tolist() + costs.per_step.tolist()
        model.minimize(cp_model.LinearExpr.weighted_sum(selects + values, weights))
    elif problem.sense == "nearest":
        miss = model.new_int_var(0, 2**61, "")
        model.add_abs_equality(miss, total - problem.target)
        model.minimize(miss)
    elif problem.sense == "at_least":
        model.minimize(total)
    else:
        model.maximize(total)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = SECONDS
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return [0] * len(problem), status == cp_model.INFEASIBLE
    return [solver.value(value) for value in values], status == cp_model.OPTIMAL


def highs(problem):
    n, widths = len(problem), problem.upper - problem.lower
    wide = np.flatnonzero(widths)
    weights = np.concatenate([problem.lower, np.ones(len(wide))])
    objective, integrality = -weights, 1
    if costs := problem.costs:
        per_step = costs.per_step * float(costs.unit)
        fixed = costs.fixed * float(costs.unit) + per_step * problem.lower
        objective = np.concatenate([fixed, per_step[wide]])
        # The amounts come out whole by themselves, and HiGHS is quicker if it need not check.
        integrality = np.arange(len(weights)) < n
    constraints = [optimize.LinearConstraint(weights[None], *allowed_totals(problem))]
    for members, fewest, most in rule_rows(problem):
        row = np.isin(np.arange(len(weights)), members)
        constraints.append(
            optimize.LinearConstraint(sparse.csr_array(row[None] * 1.0), fewest, most)
        )
    if len(wide):
        selects = sparse.diags(-widths.astype(float)).tocsr()[wide]
        links = sparse.hstack([selects, sparse.identity(len(wide))])
        constraints.append(optimize.LinearConstraint(links, ub=0))
    result = optimize.milp(
        objective,
        integrality=integrality,
        bounds=optimize.Bounds(0, np.concatenate([np.ones(n), widths[wide]])),
        constraints=constraints,
        options={"time_limit": SECONDS, "mip_rel_gap": 0},
    )
    if result.x is None:
        return [0] * n, result.status == 2  # proven infeasible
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
