"""Seeded CQMs with several sums, a quadratic objective or equalities, and their optima."""

import itertools
import math
import random

import dimod
from dimod import Binary, Integer, Real, quicksum

import issp_ocean as issp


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


def shared_knapsacks(seed, items=30, count=4):
    """Several knapsacks, and each item in at most one."""
    rng, cqm = random.Random(seed), dimod.CQM()
    sizes, values = ([rng.randint(10, 60) for _ in range(items)] for _ in range(2))
    inside = [[Binary(f"x{item}.{number}") for item in range(items)] for number in range(count)]
    cqm.set_objective(-quicksum(dot(values, row) for row in inside))
    for choices in zip(*inside, strict=True):
        cqm.add_constraint(quicksum(choices) <= 1)
    for row in inside:
        cqm.add_constraint(dot(sizes, row) <= rng.randint(100, 180))
    return cqm


def independent(seed, nodes=120, edges=300):
    """The heaviest nodes of which no two are joined."""
    rng, cqm = random.Random(seed), dimod.CQM()
    taken = [Binary(f"x{node}") for node in range(nodes)]
    cqm.set_objective(-dot([rng.randint(10, 30) for _ in taken], taken))
    for _ in range(edges):
        cqm.add_constraint(quicksum(rng.sample(taken, 2)) <= 1)
    return cqm


def round_trip(seed, towns=9):
    rng, cqm = random.Random(seed), dimod.CQM()
    places = [(rng.randint(0, 99), rng.randint(0, 99)) for _ in range(towns)]
    at = [[Binary(f"x{town}.{stop}") for town in range(towns)] for stop in range(towns)]
    cqm.set_objective(
        quicksum(
            round(math.dist(places[a], places[b])) * at[stop - 1][a] * at[stop][b]
            for stop in range(towns)
            for a, b in itertools.permutations(range(towns), 2)
        )
    )
    for choices in *at, *zip(*at, strict=True):
        cqm.add_constraint(quicksum(choices) == 1)
    return cqm


def depots(seed, sites=10, towns=20):
    """Which depots to open, with real flows that meet each town's demand."""
    rng, cqm = random.Random(seed), dimod.CQM()
    demands = [rng.randint(5, 35) for _ in range(towns)]
    flows = [[Real(f"f{site}.{town}") for town in range(towns)] for site in range(sites)]
    is_open = [Binary(f"y{site}") for site in range(sites)]
    carriage = quicksum(dot([rng.randint(1, 20) for _ in row], row) for row in flows)
    cqm.set_objective(dot([rng.randint(300, 700) for _ in is_open], is_open) + carriage)
    for demand, arriving in zip(demands, zip(*flows, strict=True), strict=True):
        cqm.add_constraint(quicksum(arriving) == demand)
    for y, row in zip(is_open, flows, strict=True):
        cqm.add_constraint(quicksum(row) - rng.randint(80, 200) * y <= 0)
    return cqm


def day(seed, units=6, hours=24):
    """Problems with exact loads, joined by add_to_cqm and linked by a cost for each start."""
    rng, cqm = random.Random(seed), dimod.CQM()
    ranges = (10, 60), (20, 120), (20, 300), (10, 40), (50, 600)
    lower, widths, fixed, rates, starts = ([rng.randint(*x) for _ in range(units)] for x in ranges)
    upper = [low + width for low, width in zip(lower, widths, strict=True)]
    costs, was_on, fees = {"fixed_cost": fixed, "unit_cost": rates}, [0] * units, []
    for hour in range(hours):
        share = 0.55 - 0.25 * math.cos(2 * math.pi * hour / 24) + rng.uniform(-0.05, 0.05)
        load = int(share * sum(upper))
        problem = issp.Problem(lower, upper, load, prefix=f"h{hour}", tolerance=0, **costs)
        is_on = issp.add_to_cqm(cqm, problem).selected
        fees += [fee * now * (1 - was) for fee, now, was in zip(starts, is_on, was_on, strict=True)]
        was_on = is_on
    cqm.set_objective(cqm.objective + quicksum(fees))
    return cqm


def batches(seed, weeks=20):
    """When to make a product and how much, with a cost for each run and for stock."""
    rng, cqm = random.Random(seed), dimod.CQM()
    costs, stock = [], 0
    for week in range(weeks):
        runs, made, left = Binary(f"y{week}"), Real(f"made{week}"), Real(f"stock{week}")
        cqm.add_constraint(made - 200 * runs <= 0)
        cqm.add_constraint(stock + made - left == rng.randint(20, 90))
        costs.append(rng.randint(200, 400) * runs + rng.randint(3, 6) * made + 2 * left)
        stock = left
    cqm.set_objective(quicksum(costs))
    return cqm


def clashes(seed, n=30):
    """The most valuable items, under a quadratic limit on how much they clash."""
    rng, cqm = random.Random(seed), dimod.CQM()
    taken = [Binary(f"x{i}") for i in range(n)]
    cqm.set_objective(-dot([rng.randint(20, 99) for _ in taken], taken))
    pairs = [a * b for a, b in itertools.combinations(taken, 2) if rng.random() < 0.3]
    cqm.add_constraint(dot([rng.randint(1, 20) for _ in pairs], pairs) <= 200)
    return cqm


def or_library(path):
    """Each CQM of a file such as mknap1.txt, and its stated optimum."""
    numbers = map(float, path.read_text().split())

    def take(count):
        return list(itertools.islice(numbers, int(count)))

    for _ in range(int(next(numbers))):
        n, m, best = take(3)
        yield several_limits(take(n), [take(n) for _ in range(int(m))], take(m)), -best
