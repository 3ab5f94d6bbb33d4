"""A seed gives the same result in every process, whatever order Python gives its sets there."""

import os
import random
import subprocess
import sys

import dimod
import neal
import numpy as np
import pytest

import issp_ocean as issp
from tests.composites.cqm.cases import of
from tests.helpers import ROOT

PROGRAM = """
import random, dimod, neal, issp_ocean as issp

rng = random.Random(1)
labels = [frozenset({f"u{k}", f"v{k % 3}"}) for k in range(4)] + list("abcd")
labels += [(f"edge{k % 2}", frozenset({f"u{k}", "w"})) for k in range(4)]
number = lambda label: labels.index(label) if label in labels else label
terms = {tuple(rng.sample(labels, rng.randint(1, 6))): rng.choice([-1, 0.1]) for _ in range(40)}
rows = lambda samples: [[x[v] for v in labels] for x in samples.samples(sorted_by=None)]
biases = lambda bqm: [(number(u), number(v), bias) for u, v, bias in bqm.iter_quadratic()]

for vartype in "BINARY", "SPIN":
    poly = dimod.BinaryPolynomial(terms, vartype)
    print(biases(issp.quadratize(poly)[0]))
    print(rows(issp.PolynomialComposite(neal.Neal()).sample_poly(poly, seed=1, max_calls=2)))

cqm = dimod.CQM()
cqm.set_objective(dimod.BQM({v: -rng.random() for v in labels}, {}, 0, "BINARY"))
cqm.add_constraint([(v, rng.randint(3, 9)) for v in labels], "<=", 30)
print(biases(issp.cqm_to_bqm(cqm)[0]))
print(rows(issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=1, max_calls=2)))
"""


def test_the_hashes_of_the_labels_change_nothing():
    def printed(hash_seed):
        env = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=ROOT, env=env)

    assert printed("1") == printed("2")


@pytest.mark.filterwarnings("ignore:no row is feasible")
@pytest.mark.parametrize("is_soft", [False, True])
def test_the_order_of_the_constraints_changes_nothing(is_soft):
    """``CQM.from_file`` gives them in the order of a set of their labels."""
    rng, x = random.Random(1), list(dimod.Binaries(range(30)))
    sides = [sum(rng.randint(1, 3) * bit for bit in rng.sample(x, 7)) for _ in range(40)]
    constraints = [(side == 6, rng.random() if is_soft else None) for side in sides]
    runs = []
    for order in constraints, constraints[::-1], rng.sample(constraints, 40):
        cqm = of(dimod.quicksum(x))
        for constraint, weight in order:
            cqm.add_constraint(constraint, weight=weight)
        composite = issp.SlackFreeComposite(neal.Neal())
        runs.append(composite.sample_cqm(cqm, seed=1, max_calls=12, num_sweeps=5).record)
    for run in runs[1:]:
        assert np.array_equal(run[["sample", "energy"]], runs[0][["sample", "energy"]])
