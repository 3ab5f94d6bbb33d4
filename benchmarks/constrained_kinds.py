"""Kinds of constrained polynomial model. Each draws its size and settings anew from its seed.

A kind is a function of a random generator and a `Maker`, and returns an objective and a list of
constraints.
"""

import itertools
import math


def units(rng, make, count):
    """Return selectors, outputs of the form s * v, and the greatest total."""
    scale = rng.choice([20, 100, 1000])
    lower = [rng.randint(scale // 4, scale) for _ in range(count)]
    upper = [low + rng.randint(0, scale // rng.choice([2, 5, 10])) for low in lower]
    s = make.bits(count)
    return s, [on * make.integer(*ends) for on, *ends in zip(s, lower, upper, strict=True)], upper


def dot(rng, terms, low, high):
    return sum(rng.randint(low, high) * term for term in terms)


def random_terms(rng, x, count, degree, low=-9, high=9):
    return dot(rng, [math.prod(rng.sample(x, degree)) for _ in range(count)], low, high)


def share(rng, total, low=0.2, high=0.7):
    return int(rng.uniform(low, high) * total)


def triples_in(rng, x, count):
    """Return products of three cells of a square, no two of them in one row or column."""
    lines = range(len(x))
    cells = (zip(rng.sample(lines, 3), rng.sample(lines, 3), strict=True) for _ in range(count))
    return [math.prod(x[i][j] for i, j in three) for three in cells]


def published_with_a_count(rng, make):
    s, output, upper = units(rng, make, rng.randint(6, 30))
    limits = [sum(output) <= share(rng, sum(upper)), sum(s) <= 1 + share(rng, len(s))]
    return -sum(output), limits


def units_with_costs(rng, make):
    s, output, upper = units(rng, make, rng.randint(8, 30))
    cost = dot(rng, s, 0, 3 * max(upper)) + dot(rng, output, 5, 20)
    return cost, [sum(output) >= share(rng, sum(upper))]


def units_on_sites(rng, make):
    s, output, upper = units(rng, make, rng.randint(12, 30))
    sites = rng.randint(2, 4)
    limits = [
        sum(output[k::sites]) <= share(rng, sum(upper[k::sites]), 0.6, 0.8) for k in range(sites)
    ]
    cost = dot(rng, s, 0, 3 * max(upper)) + dot(rng, output, 5, 20)
    return cost, [*limits, sum(output) >= share(rng, sum(upper), 0.2, 0.45)]


def exact_demand(rng, make):
    s, output, upper = units(rng, make, rng.randint(10, 24))
    cost = dot(rng, s, 0, 3 * max(upper)) + dot(rng, output, 5, 20)
    return cost, [sum(output) == share(rng, sum(upper), 0.3, 0.5), sum(s) <= 0.7 * len(s) // 1]


def several_weighted_sums(rng, make):
    s, output, upper = units(rng, make, rng.randint(8, 24))
    limits = [
        dot(rng, output, 1, 9) <= share(rng, 5 * sum(upper)) for _ in range(rng.randint(2, 3))
    ]
    return dot(rng, s, 0, max(upper)) - dot(rng, output, 3, 12), limits


def units_with_a_cubic_bonus(rng, make):
    s, output, upper = units(rng, make, rng.randint(8, 20))
    bonus = random_terms(rng, s, rng.randint(2, 8), 3, 1, max(upper) // 4)
    return -sum(output) - bonus, [
        sum(output) <= share(rng, sum(upper)),
        dot(rng, s, 1, 5) <= 1.5 * len(s) // 1,
    ]


def floors_on_pairs(rng, make):
    s, output, upper = units(rng, make, rng.randint(8, 16))
    floors = [
        output[k] + output[k + 1] >= share(rng, upper[k] + upper[k + 1], 0.2, 0.6)
        for k in range(len(s) - 1)
    ]
    return dot(rng, output, 2, 9) - random_terms(rng, s, 4, 3, 1, max(upper)), floors


def quadratic_costs(rng, make):
    s, output, upper = units(rng, make, rng.randint(5, 12))
    cost = dot(rng, [x * x for x in output], 1, 4) + dot(rng, s, 0, max(upper) ** 2)
    return cost, [sum(output) >= share(rng, sum(upper))]


def cubic_objective(rng, make):
    x = make.bits(rng.randint(15, 50))
    limits = [dot(rng, x, 1, 20) <= share(rng, 10 * len(x), 0.3, 0.6) for _ in range(2)]
    return random_terms(rng, x, rng.randint(1, 3) * len(x), 3) + dot(rng, x, -5, 2), limits


def quartic_with_a_count(rng, make):
    x = make.bits(rng.randint(12, 24))
    objective = sum(random_terms(rng, x, len(x), degree) for degree in (2, 3, 4))
    return objective, [sum(x) == share(rng, len(x), 0.3, 0.7)]


def cubic_limits(rng, make):
    x = make.bits(rng.randint(15, 30))
    limits = [
        random_terms(rng, x, len(x), 3, 1, 9) + dot(rng, x, 0, 3) <= share(rng, 4 * len(x))
        for _ in range(3)
    ]
    return -dot(rng, x, 5, 30), limits


def cover(rng, make):
    x = make.bits(rng.randint(15, 40))
    misses = [math.prod(1 - b for b in rng.sample(x, rng.randint(3, 4))) for _ in range(2 * len(x))]
    return dot(rng, x, 1, 20), [miss == 0 for miss in misses]


def maximum_cover(rng, make):
    x = make.bits(rng.randint(12, 30))
    hits = [1 - math.prod(1 - b for b in rng.sample(x, 3)) for _ in range(2 * len(x))]
    return -dot(rng, hits, 1, 9), [dot(rng, x, 1, 9) <= share(rng, 5 * len(x), 0.15, 0.4)]


def spin_glass(rng, make):
    spins = [2 * b - 1 for b in make.bits(2 * rng.randint(6, 12))]
    return random_terms(rng, spins, 2 * len(spins), 3), [sum(spins) == 0]


def cubic_assignment(rng, make):
    size = rng.randint(4, 6)
    x = [make.bits(size) for _ in range(size)]
    triples = triples_in(rng, x, 4 * size)
    cost = dot(rng, itertools.chain(*x), 10, 30) - dot(rng, triples, 5, 20)
    return cost, [sum(line) == 1 for line in [*x, *zip(*x, strict=True)]]


def largest_box(rng, make):
    longest = rng.randint(10, 40)
    a, b, c = (make.integer(1, rng.randint(longest // 2, longest)) for _ in range(3))
    return -a * b * c, [a * b + b * c + a * c <= share(rng, longest**2, 0.3, 1)]


def cheapest_box(rng, make):
    longest = rng.randint(10, 30)
    a, b, c = (make.integer(1, longest) for _ in range(3))
    return dot(rng, [a * b, b * c, a * c], 1, 5), [a * b * c >= share(rng, longest**3, 0.05, 0.5)]


def prices_times_amounts(rng, make):
    count = rng.randint(3, 7)
    prices, amounts = ([make.integer(1, rng.randint(7, 20)) for _ in range(count)] for _ in "pa")
    demand = [
        a + rng.randint(1, 2) * p <= rng.randint(15, 30)
        for p, a in zip(prices, amounts, strict=True)
    ]
    revenue = sum(p * a for p, a in zip(prices, amounts, strict=True))
    return -revenue, [*demand, sum(amounts) <= share(rng, 12 * count, 0.4, 0.8)]


def cubic_in_integers(rng, make):
    n = [make.integer(rng.randint(-3, 0), rng.randint(3, 9)) for _ in range(rng.randint(4, 8))]
    objective = random_terms(rng, n, len(n), 3) + random_terms(rng, n, len(n), 2)
    return objective, [
        dot(rng, n, 1, 9) <= share(rng, 20 * len(n)),
        sum(k * k for k in n) <= 15 * len(n),
    ]


def integer_equalities(rng, make):
    planted = [rng.randint(0, 9) for _ in range(rng.randint(6, 12))]
    n = [make.integer(0, rng.randint(9, 15)) for _ in planted]
    equalities = []
    for _ in range(2):
        weights = [rng.randint(1, 12) for _ in n]
        total = sum(w * k for w, k in zip(weights, planted, strict=True))
        equalities.append(sum(w * k for w, k in zip(weights, n, strict=True)) == total)
    return dot(rng, n, 1, 20) + random_terms(rng, n, 3, 2, 1, 3), equalities


def pythagorean_triple(rng, make):
    longest = rng.randint(15, 50)
    a, b, c = (make.integer(1, longest) for _ in range(3))
    return -(a + b + c), [a * a + b * b - c * c == 0]


def factoring(rng, make):
    p, q = rng.sample([11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61], 2)
    a, b = (make.integer(2, 63) for _ in range(2))
    return a + b, [a * b == p * q]


def linked_hours(rng, make):
    count, hours = rng.randint(3, 5), rng.randint(2, 4)
    lower = [rng.randint(10, 60) for _ in range(count)]
    upper = [low + rng.randint(10, 60) for low in lower]
    s = [make.bits(hours) for _ in lower]
    output = [[on * make.integer(lower[k], upper[k]) for on in s[k]] for k in range(count)]
    starts = [sum(b * (1 - a) for a, b in itertools.pairwise(unit)) for unit in s]
    cost = dot(rng, map(sum, output), 5, 20) + dot(rng, map(sum, s), 0, 200)
    demand = [sum(hour) >= share(rng, sum(upper), 0.2, 0.9) for hour in zip(*output, strict=True)]
    return cost + dot(rng, starts, 50, 400), demand


def values_also_used_alone(rng, make):
    count = rng.randint(6, 14)
    s, v = (
        make.bits(count),
        [make.integer(rng.randint(5, 20), rng.randint(21, 50)) for _ in range(count)],
    )
    output = [on * value for on, value in zip(s, v, strict=True)]
    limits = [sum(v) <= 22 * count, dot(rng, output, 1, 5) <= share(rng, 90 * count)]
    return dot(rng, s, 0, 60) - dot(rng, output, 3, 9), limits


def interacting_outputs(rng, make):
    s, output, upper = units(rng, make, rng.randint(6, 12))
    cost = random_terms(rng, output, len(s), 2, -1, 3) - max(upper) * dot(rng, output, 1, 5)
    return cost, [sum(output) <= share(rng, sum(upper)), sum(s) >= 2]


def satisfiability(rng, make):
    x = make.bits(rng.randint(15, 30))
    planted = [rng.random() < 0.5 for _ in x]
    misses = []
    while len(misses) < 3 * len(x):
        signs = {k: rng.random() < 0.5 for k in rng.sample(range(len(x)), 3)}
        if any(planted[k] == sign for k, sign in signs.items()):
            misses.append(math.prod(1 - x[k] if sign else x[k] for k, sign in signs.items()))
    return dot(rng, x, 1, 20), [miss == 0 for miss in misses]


def forbidden_triples(rng, make):
    x = make.bits(rng.randint(15, 40))
    return -dot(rng, x, 1, 20), [random_terms(rng, x, 2 * len(x), 3, 1, 1) == 0]


def cubic_equality(rng, make):
    x = make.bits(rng.randint(12, 20))
    side = random_terms(rng, x, len(x), 3, 1, 9) + dot(rng, x, 0, 5)
    planted = {v: rng.randint(0, 1) for v in sorted(side.variables)}
    return -dot(rng, x, 1, 20), [side == side.read(planted).item()]


def skewed_portfolio(rng, make):
    x = make.bits(rng.randint(10, 16))
    scenarios = [dot(rng, x, -4, 5) for _ in range(3)]
    return sum(20 * r**2 - r**3 - 200 * r for r in scenarios), [sum(x) == len(x) // 3]


def different_neighbours(rng, make):
    n = [make.integer(0, 4) for _ in range(rng.randint(6, 10))]
    edges = rng.sample(list(itertools.combinations(n, 2)), 2 * len(n) - 3)
    return dot(rng, n, 1, 9), [(a - b) ** 2 >= 1 for a, b in edges]


def sum_of_cubes(rng, make):
    n = [make.integer(0, rng.randint(7, 15)) for _ in range(rng.randint(3, 6))]
    return -dot(rng, n, 5, 20), [dot(rng, [k**3 for k in n], 1, 4) <= share(rng, 1500 * len(n))]


def product_equality(rng, make):
    volume = math.prod(rng.randint(2, 15) for _ in range(3))
    a, b, c = (make.integer(1, 15) for _ in range(3))
    return dot(rng, [a, b, c], 1, 9), [a * b * c == volume]


def cubic_costs(rng, make):
    lower = [rng.randint(3, 10) for _ in range(rng.randint(4, 8))]
    output = [make.bits(1)[0] * make.integer(low, low + rng.randint(3, 15)) for low in lower]
    cost = dot(rng, [x**3 for x in output], 1, 3) + dot(rng, output, 50, 400)
    return cost, [sum(output) >= share(rng, sum(lower) + 3 * len(lower), 0.5, 1)]


def quartic_wells(rng, make):
    n = [make.integer(0, rng.randint(7, 15)) for _ in range(rng.randint(3, 6))]
    wells = sum((k - rng.randint(0, 4)) ** 2 * (k - rng.randint(5, 12)) ** 2 for k in n)
    return wells + dot(rng, n, 5, 30), [dot(rng, n, 1, 5) >= share(rng, 20 * len(n), 0.4, 0.9)]


def assignment_of_bonuses(rng, make):
    size = rng.randint(7, 8)
    x = [make.bits(size) for _ in range(size)]
    cost = dot(rng, itertools.chain(*x), 1, 20) - dot(rng, triples_in(rng, x, 8 * size), 5, 30)
    return cost, [sum(line) == 1 for line in [*x, *zip(*x, strict=True)]]


def large_box(rng, make):
    longest = rng.randint(50, 120)
    a, b, c = (make.integer(1, longest) for _ in range(3))
    return -a * b * c, [a * b + b * c + a * c <= share(rng, longest**2, 0.3, 1)]


def factoring_16_bits(rng, make):
    primes = [k for k in range(129, 256) if all(k % d for d in range(2, 16))]
    a, b = (make.integer(2, 255) for _ in range(2))
    return a + b, [a * b == math.prod(rng.sample(primes, 2))]


SELECTED = [
    published_with_a_count,
    units_with_costs,
    units_on_sites,
    exact_demand,
    several_weighted_sums,
    units_with_a_cubic_bonus,
    floors_on_pairs,
    quadratic_costs,
    linked_hours,
    values_also_used_alone,
    interacting_outputs,
    cubic_costs,
]
OTHERS = [
    cubic_objective,
    quartic_with_a_count,
    cubic_limits,
    cover,
    maximum_cover,
    spin_glass,
    cubic_assignment,
    largest_box,
    cheapest_box,
    prices_times_amounts,
    cubic_in_integers,
    integer_equalities,
    pythagorean_triple,
    factoring,
    satisfiability,
    forbidden_triples,
    cubic_equality,
    skewed_portfolio,
    different_neighbours,
    sum_of_cubes,
    product_equality,
    quartic_wells,
    assignment_of_bonuses,
    large_box,
    factoring_16_bits,
]
