"""A CQM's optimum from HiGHS or CP-SAT, to measure against."""

import math

import dimod
import numpy as np
from ortools.sat.python import cp_model
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def optimum(cqm, seconds=20):
    """The solver's name, its least objective, and whether that is proven. None if neither fits."""
    sides = [cqm.objective, *(constraint.lhs for constraint in cqm.constraints.values())]
    if all(side.is_linear() for side in sides):
        return "HiGHS", *with_highs(cqm, seconds)
    numbers = [x for side in sides for x in (*side.linear.values(), *side.quadratic.values())]
    is_integer = all(cqm.vartype(v) is not dimod.REAL for v in cqm.variables)
    if is_integer and not any(x % 1 for x in numbers) and not cqm.num_soft_constraints():
        return "CP-SAT", *with_cp_sat(cqm, seconds)
    return None


def with_highs(cqm, seconds):
    """A soft constraint gets a variable for its breach on each side."""
    columns = {v: k for k, v in enumerate(cqm.variables)}
    costs = [cqm.objective.linear.get(v, 0) for v in columns]
    kinds = [int(cqm.vartype(v) is not dimod.REAL) for v in columns]
    bounds = [(cqm.lower_bound(v), cqm.upper_bound(v)) for v in columns]
    entries, ends = [], []
    for row, constraint in enumerate(cqm.constraints.values()):
        side, sense = constraint.lhs, constraint.sense.value
        entries += [(row, columns[v], bias) for v, bias in side.linear.items()]
        right = constraint.rhs - side.offset
        ends.append((-np.inf if sense == "<=" else right, np.inf if sense == ">=" else right))
        for sign in (1, -1) if side.is_soft() else ():
            entries.append((row, len(costs), sign))
            costs.append(side.weight())
            kinds.append(0)
            bounds.append((0, np.inf))
    rows, places, values = zip(*entries, strict=True)
    matrix = sparse.csr_array((values, (rows, places)), shape=(len(ends), len(costs)))
    result = milp(
        costs,
        integrality=kinds,
        bounds=Bounds(*np.array(bounds).T),
        constraints=LinearConstraint(matrix, *np.array(ends).T),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    return math.inf if result.fun is None else result.fun + cqm.objective.offset, result.success


def with_cp_sat(cqm, seconds):
    """No variable may be negative."""
    model = cp_model.CpModel()
    bounds = {v: (int(cqm.lower_bound(v)), int(cqm.upper_bound(v))) for v in cqm.variables}
    variables = {v: model.new_int_var(*ends, "") for v, ends in bounds.items()}
    products = {}

    def product(pair):
        if (key := frozenset(pair)) not in products:
            products[key] = model.new_int_var(0, math.prod(bounds[v][1] for v in pair), "")
            model.add_multiplication_equality(products[key], [variables[v] for v in pair])
        return products[key]

    def total(side):
        terms = [int(bias) * variables[v] for v, bias in side.linear.items()]
        terms += [int(bias) * product(pair) for pair, bias in side.quadratic.items()]
        return int(side.offset) + sum(terms)

    for constraint in cqm.constraints.values():
        side, rhs = total(constraint.lhs), int(constraint.rhs)
        model.add({"<=": side <= rhs, ">=": side >= rhs, "==": side == rhs}[constraint.sense.value])
    model.minimize(total(cqm.objective))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8  # with fewer it leaves out the strategies that prove these
    status = solver.solve(model)
    is_found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if is_found else math.inf, status == cp_model.OPTIMAL
