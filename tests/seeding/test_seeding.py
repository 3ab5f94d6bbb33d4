"""The master seed and a test's id decide what the test draws, and nothing else does."""

import os
import subprocess
import sys

from tests.helpers import ROOT

PROBE = """
import os, random, subprocess, sys
import dimod, numpy as np, pytest
from hypothesis import given, settings, strategies as st

def show(name, *values):
    print("\\ndrawn", name, *values)

@pytest.mark.parametrize("name", "abcd")
def test_draws(name):
    bqm = dimod.BQM(dict.fromkeys(range(40), 0), {}, 0, "BINARY")
    child = [sys.executable, "-c", "import os; print(os.urandom(8))"]
    show(name, "random", random.random())
    show(name, "os", os.urandom(8))
    show(name, "numpy", np.random.default_rng().random())
    show(name, "legacy", np.random.random())
    show(name, "hash", hash("text"))
    show(name, "child", subprocess.check_output(child))
    show(name, "seeded", dimod.RandomSampler().sample(bqm, seed=0).record.sample[0].tolist())

def teardown_module():
    show("hypothesis", NUMBERS)

NUMBERS = []

@settings(max_examples=5, database=None)
@given(st.integers(0, 2**60))
def test_property(number):
    NUMBERS.append(number)
"""


def test_only_the_master_seed_changes_what_is_drawn(in_tmp):
    (in_tmp / "test_probe.py").write_text(PROBE)

    def drawn(seed, *flags):
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "PYTHONHASH"))}
        env = kept | {"ISSP_TEST_SEED": seed, "PYTHONPATH": str(ROOT)}
        env["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"  # for a quicker start
        command = [sys.executable, "-m", "pytest", "-sq", "-p", "tests.seeding.plugin", *flags]
        printed = subprocess.check_output(command, env=env, text=True)
        return [line for line in printed.splitlines() if line.startswith("drawn")]

    first, shuffled, other = drawn("1"), drawn("1", "--shuffle"), drawn("2")
    assert len(first) == 29 and first != shuffled and sorted(first) == sorted(shuffled)
    assert not set(first) & set(other)
