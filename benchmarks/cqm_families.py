"""Seeded CQMs with several sums, a quadratic objective or equalities, and their optima."""

import itertools
import math
import random

import dimod
from dimod import Binary, Integer, quicksum
from ortools.sat.python import cp_model


def dot(numbers, variables):
    return quicksum(number * x for number, x in zip(numbers, variables, strict=True))


def several_limits(profits, rows, limits):
    cqm, taken = dimod.CQM(), [Binary(f"x{i}") for i in range(len(profits))]
    cqm.set_objective(-dot(profits, taken))
    for row, limit in zip(rows, limits, strict=True):
        cqm.add_constraint(dot(row, taken) <= limit)
    return cqm


def knapsacks(seed, n=50, m=5):
    rng = random.Random(seed)
    rows = [[rng.randint(1, 999) for _ in range(n)] for _ in range(m)]
    profits = [sum(weights) // m + rng.randint(0, 499) for weights in zip(*rows, strict=True)]
    return several_limits(profits, rows, [sum(row) // 2 for row in rows])


def pairs(seed, n=40):
    """A knapsack in which a quarter of the pairs of items earn a bonus."""
    rng = random.Random(seed)
    weights = [rng.randint(1, 49) for _ in range(n)]
    cqm = several_limits([rng.randint(1, 99) for _ in weights], [weights], [sum(weights) // 3])
    for i in range(n):
        for j in range(i):
            if rng.random() < 0.25:
                cqm.objective.add_quadratic(f"x{i}", f"x{j}", -rng.randint(1, 99))
    return cqm


def zero_or_between(cqm, name, lower, width):
    is_on, added = Binary(f"s{name}"), Integer(f"a{name}", upper_bound=width)
    cqm.add_constraint(added - width * is_on <= 0)
    return is_on, lower * is_on + added


def periods(seed, n=8, m=4):
    """A dispatch over several loads, with a cost for each start."""
    rng, cqm = random.Random(seed), dimod.CQM()
    ranges = (10, 60), (5, 40), (10, 200), (10, 40), (50, 300)
    units = [[rng.randint(*ends) for ends in ranges] for _ in range(n)]
    capacity = sum(lower + width for lower, width, *_ in units)
    costs, was_on = [], [0] * n
    for period in range(m):
        outputs = []
        for i, (lower, width, fixed, rate, start) in enumerate(units):
            is_on, output = zero_or_between(cqm, f"{period}.{i}", lower, width)
            costs.append(fixed * is_on + rate * output + start * (is_on - is_on * was_on[i]))
            was_on[i] = is_on
            outputs.append(output)
        cqm.add_constraint(quicksum(outputs) >= int(rng.uniform(0.3, 0.8) * capacity))
    cqm.set_objective(quicksum(costs))
    return cqm


def orders(seed, n=20):
    """Minimum quantities, under two limits and a count."""
    rng, cqm = random.Random(seed), dimod.CQM()
    items = [zero_or_between(cqm, i, rng.randint(2, 10), rng.randint(3, 15)) for i in range(n)]
    ordered, quantities = zip(*items, strict=True)
    sizes = [(rng.randint(5, 60), rng.randint(5, 60)) for _ in items]
    margins, fees = zip(
        *((sum(x) + rng.randint(0, 60), rng.randint(0, 100)) for x in sizes), strict=True
    )
    cqm.set_objective(dot(fees, ordered) - dot(margins, quantities))
    for row in zip(*sizes, strict=True):
        cqm.add_constraint(dot(row, quantities) <= 4 * sum(row))
    cqm.add_constraint(quicksum(ordered) <= 6)
    return cqm


def assignment(seed, jobs=20, machines=5):
    """Each job on exactly one machine, of limited capacity: Martello and Toth's class C."""
    rng, cqm = random.Random(seed), dimod.CQM()
    on = [[Binary(f"x{job}.{machine}") for job in range(jobs)] for machine in range(machines)]
    cqm.set_objective(quicksum(dot([rng.randint(10, 50) for _ in row], row) for row in on))
    for choices in zip(*on, strict=True):
        cqm.add_discrete(quicksum(choices) == 1)
    for row in on:
        hours = [rng.randint(5, 25) for _ in row]
        cqm.add_constraint(dot(hours, row) <= int(0.8 * sum(hours) / machines))
    return cqm


def bins(seed, items=14, count=8):
    """Every item in a bin, with the fewest bins."""
    rng, cqm = random.Random(seed), dimod.CQM()
    sizes = [rng.randint(10, 60) for _ in range(items)]
    used = [Binary(f"y{number}") for number in range(count)]
    inside = [[Binary(f"x{item}.{number}") for item in range(items)] for number in range(count)]
    cqm.set_objective(quicksum(used))
    for choices in zip(*inside, strict=True):
        cqm.add_constraint(quicksum(choices) == 1)
    for is_used, row in zip(used, inside, strict=True):
        cqm.add_constraint(dot(sizes, row) - 100 * is_used <= 0)
    return cqm


def cover(seed, sites=80, towns=40):
    """The cheapest sites, such that each town has one of the eight near it."""
    rng, cqm = random.Random(seed), dimod.CQM()
    built = [Binary(f"x{site}") for site in range(sites)]
    cqm.set_objective(dot([rng.randint(20, 100) for _ in built], built))
    for _ in range(towns):
        cqm.add_constraint(quicksum(rng.sample(built, 8)) >= 1)
    return cqm


def portfolio(seed, n=16):
    """Whole lots for the best return less risk, with exactly 40 lots in all and a budget."""
    rng, cqm = random.Random(seed), dimod.CQM()
    lots = [Integer(f"n{asset}", upper_bound=10) for asset in range(n)]
    risk = quicksum(rng.randint(1, 5) * x * x for x in lots)
    cqm.set_objective(risk - dot([rng.randint(40, 100) for _ in lots], lots))
    cqm.add_constraint(quicksum(lots) == 40)
    cqm.add_constraint(dot([rng.randint(10, 90) for _ in lots], lots) <= 1600)
    return cqm


def teams(seed, people=24, count=4):
    """Equal teams, with the most liking within them."""
    rng, cqm = random.Random(seed), dimod.CQM()
    member = [[Binary(f"x{person}.{team}") for person in range(people)] for team in range(count)]
    friends = [
        (x, rng.randint(1, 9))
        for x in itertools.combinations(range(people), 2)
        if rng.random() < 0.15
    ]
    cqm.set_objective(
        quicksum(-liking * row[a] * row[b] for (a, b), liking in friends for row in member)
    )
    for choices in zip(*member, strict=True):
        cqm.add_discrete(quicksum(choices) == 1)
    for row in member:
        cqm.add_constraint(quicksum(row) == people // count)
    return cqm


def or_library(path):
    """Each CQM of a file such as mknap1.txt, and its stated optimum."""
    numbers = map(float, path.read_text().split())

    def take(count):
        return list(itertools.islice(numbers, int(count)))

    for _ in range(int(next(numbers))):
        n, m, best = take(3)
        yield several_limits(take(n), [take(n) for _ in range(int(m))], take(m)), -best


def optimum(cqm, seconds=60):
    """CP-SAT's least objective, and whether it is proven. All numbers must be whole."""
    model = cp_model.CpModel()
    bounds = {v: (int(cqm.lower_bound(v)), int(cqm.upper_bound(v))) for v in cqm.variables}
    variables = {v: model.new_int_var(*ends, "") for v, ends in bounds.items()}

    def linear(side):
        return int(side.offset) + sum(int(bias) * variables[v] for v, bias in side.linear.items())

    for constraint in cqm.constraints.values():
        side, rhs = linear(constraint.lhs), int(constraint.rhs)
        model.add({"<=": side <= rhs, ">=": side >= rhs, "==": side == rhs}[constraint.sense.value])
    objective = linear(cqm.objective)
    for pair, bias in cqm.objective.quadratic.items():
        product = model.new_int_var(0, math.prod(bounds[v][1] for v in pair), "")
        model.add_multiplication_equality(product, [variables[v] for v in pair])
        objective += int(bias) * product
    model.minimize(objective)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8  # with fewer it leaves out the strategies that prove these
    status = solver.solve(model)
    return solver.objective_value, status == cp_model.OPTIMAL
