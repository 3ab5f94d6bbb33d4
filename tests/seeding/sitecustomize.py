"""Replace the operating system's entropy with a repeatable stream, in tests and their children.

conftest.py puts this folder on PYTHONPATH, so Python runs this file as each subprocess of a test
starts. It imports only the standard library, because some tests check what a process has loaded.
"""

import os
import random

MASTER_SEED = int(os.environ.get("ISSP_TEST_SEED") or 0)


def seed_entropy(name):
    """Make every source of entropy a function of the master seed and this name."""
    random.seed(f"{MASTER_SEED} {name} random")
    # minorminer and uuid read os.urandom.
    os.urandom = random.Random(f"{MASTER_SEED} {name} os").randbytes
    # numpy seeds its generators from random.SystemRandom, which has its own name for os.urandom.
    random._urandom = random.Random(f"{MASTER_SEED} {name} numpy").randbytes


if __name__ == "sitecustomize" and "PYTEST_CURRENT_TEST" in os.environ:
    seed_entropy(os.environ["PYTEST_CURRENT_TEST"])
