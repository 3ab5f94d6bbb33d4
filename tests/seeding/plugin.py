"""Make a run of the tests repeatable, from the master seed in ISSP_TEST_SEED (0 by default).

Whatever a test draws at random depends only on the master seed and the test's id, so a test needs
no seed of its own. Any master seed but 0 also changes the seeds that tests pass to solvers and
samplers, unless the test is marked ``fixed_seeds``. A seed that picks a problem never changes.

OpenJij draws its entropy in C++, out of reach: a test that calls it directly must pass a seed.
"""

import contextlib
import functools
import os
import pkgutil
import random
import sys
from pathlib import Path

import hypothesis
import numpy as np
import pytest

from tests.seeding.sitecustomize import MASTER_SEED, seed_entropy

# Each of these takes the keyword ``seed``. The command line's seed reaches the samplers here.
SOLVERS_AND_SAMPLERS = [
    "issp_ocean.solve",
    "issp_ocean.submit",
    "issp_ocean.PolynomialComposite.sample_poly",
    "issp_ocean.SlackFreeComposite.sample_cqm",
    "dimod.RandomSampler.sample",
    "dwave.samplers.SimulatedAnnealingSampler.sample",
    "dwave.samplers.TabuSampler.sample",
]


def pytest_addoption(parser):
    parser.addoption("--shuffle", action="store_true", help="run the tests in a seeded order")


def pytest_configure(config):
    if "PYTHONHASHSEED" not in os.environ:
        # The order of a set of strings is fixed as Python starts, so it has to start again.
        os.environ["PYTHONHASHSEED"] = str(MASTER_SEED % 2**32)
        if os.name == "posix":
            config.pluginmanager.getplugin("capturemanager").stop_global_capturing()
            os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
    paths = [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    # Hypothesis also draws the constants of whichever modules earlier tests happened to import.
    with contextlib.suppress(ImportError):  # an older version does not
        from hypothesis.internal.conjecture import providers

        providers._get_local_constants = lambda: providers._local_constants


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"The master seed was ISSP_TEST_SEED={MASTER_SEED}.")


def pytest_collectstart(collector):
    _seed_everything(collector.nodeid)  # for what a test file builds as it is imported


def pytest_collection_modifyitems(config, items):
    if config.getoption("shuffle"):
        random.Random(MASTER_SEED).shuffle(items)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    _seed_everything(item.nodeid)
    if hasattr(item.function, "hypothesis"):
        hypothesis.seed(random.getrandbits(64))(item.function)


def _seed_everything(name):
    seed_entropy(name)
    np.random.seed(random.getrandbits(32))


@pytest.fixture(autouse=True)
def varied_seeds(request, monkeypatch):
    """Change the seeds that a test passes to solvers and samplers, unless the master seed is 0."""
    if MASTER_SEED == 0 or request.node.get_closest_marker("fixed_seeds"):
        return
    for name in SOLVERS_AND_SAMPLERS:
        monkeypatch.setattr(name, _with_varied_seed(pkgutil.resolve_name(name)))


def _with_varied_seed(function):
    # Flipping low bits keeps equal seeds equal, others distinct, and each in or out of range.
    flips = random.Random(MASTER_SEED).getrandbits(31)

    @functools.wraps(function)
    def call(*arguments, **keywords):
        if type(keywords.get("seed")) is int:
            keywords["seed"] ^= flips
        return function(*arguments, **keywords)

    return call
