"""Small CQMs."""

import random

import dimod
import numpy as np


def random_cqm(seed):
    """Every kind of constraint and of whole variable, around a planted sample."""
    rng, cqm = random.Random(seed), dimod.CQM()
    x = [dimod.Binary(f"b{i}") for i in range(4)] + [dimod.Spin("s")]
    x += [dimod.Integer("i", lower_bound=-2, upper_bound=3), dimod.Integer("j", upper_bound=5)]
    planted = {f"b{i}": rng.randint(0, 1) for i in range(4)} | {"s": rng.choice([-1, 1])}
    planted |= {"i": rng.randint(-2, 3), "j": rng.randint(0, 5) * planted["b3"]}

    def number():
        return rng.choice([rng.randint(-9, 9), rng.randint(-40, 40) / 4])

    pairs = sum(number() * rng.choice(x) * rng.choice(x) for _ in range(3))
    cqm.set_objective(sum(number() * v for v in x) + pairs + 3)
    for _ in range(rng.randint(1, 3)):
        side = sum(number() * v for v in rng.sample(x, rng.randint(1, 6))) + rng.randint(0, 2)
        value, room = side.energy(planted), rng.randint(0, 6) / 2
        senses = [side <= value + room, side >= value - room, -side <= room - value, side == value]
        for constraint in rng.sample(senses, rng.randint(1, 2)):
            cqm.add_constraint(constraint)
    count = sum(planted[f"b{i}"] for i in range(3))
    if count == 1 and seed % 2:
        cqm.add_discrete(["b0", "b1", "b2"])
    elif count <= 1:
        cqm.add_constraint(sum(x[:3]) <= 1)
    if seed % 3:
        cqm.add_constraint(x[6] - 5 * x[3] <= 0)
    if seed % 3 == 1 and planted["j"] >= 2 * planted["b3"]:
        cqm.add_constraint(x[6] - 2 * x[3] >= 0)
    for _ in range(seed % 4):  # quadratic, soft, or both
        u, v, *others = rng.sample(x, rng.randint(2, 4))
        side = number() * u * v + sum(number() * w for w in others) + rng.randint(0, 1) * u
        value, is_binary = side.energy(planted), set(side.variables) <= {"b0", "b1", "b2", "b3"}
        if rng.random() < 0.5:
            cqm.add_constraint(rng.choice([side <= value, side >= value - 1, side == value]))
        else:
            side = rng.choice([side, number() * u + v])
            is_binary = is_binary and set(side.variables) <= {"b0", "b1", "b2", "b3"}
            cqm.add_constraint(
                rng.choice([side <= number(), side >= number(), side == number()]),
                weight=rng.choice([0.5, 3, 40]),
                penalty="quadratic" if is_binary else "linear",
            )
    return cqm


def knapsack(n=12, seed=0):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    cqm.set_objective(dimod.BQM(dict(enumerate(-rng.integers(1, 99, n))), {}, 0, "BINARY"))
    weights = rng.integers(1, 99, n)
    cqm.add_constraint_from_iterable(enumerate(weights), "<=", weights.sum() // 2, label="weight")
    return cqm


def chain(n):
    cqm, x = dimod.CQM(), [dimod.Binary(f"x{i}") for i in range(n)]
    cqm.set_objective(-dimod.quicksum(x))
    for i in range(0, n - 2, 2):
        cqm.add_constraint(2 * x[i] + 3 * x[i + 1] + 2 * x[i + 2] <= 5)
    return cqm


def of(objective, *constraints):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for constraint in constraints:
        cqm.add_constraint(constraint)
    return cqm


def reads_of(samples):
    """The child's own rows, without the trivial point and those that were completed."""
    return samples.filter(lambda row: not row.is_filled)


def least(samples):
    """The energy of the best feasible row."""
    return samples.record.energy[samples.record.is_feasible].min(initial=np.inf)


def optimum(cqm):
    return least(dimod.ExactCQMSolver().sample_cqm(cqm))
