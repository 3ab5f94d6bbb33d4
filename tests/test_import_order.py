"""The Leap client loads its modules lazily, so only a fresh process shows what an import does."""

import subprocess
import sys

import pytest

import issp_ocean as issp
from tests.helpers import ROOT, WORKED

# Each entry point runs first of all, in a fork of a process that has done only the one import.
SCRIPT = """
import os, sys, traceback, dimod, neal
{first}
import issp_ocean as issp

def problem():
    return issp.read_problem(sys.argv[1], 100)

class Mine:
    def sample(self, bqm):
        return neal.Neal().sample(bqm)

def leap():
    from dwave.system import LeapHybridSampler
    return LeapHybridSampler(endpoint=sys.argv[2])

for entry in {entries}:
    if not os.fork():
        try:
            eval(entry)
            assert issp.solve(problem(), seed=0).total == 100
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    assert not os.wait()[1], entry
"""
LOCAL = ["issp.solve(problem(), Mine(), max_calls=1)", "None"]
OTHERS = [
    "issp.fetch('job.json', endpoint=sys.argv[2])",
    "issp.submit(problem(), leap(), 'new.json')",
    "issp.SlackFreeComposite(Mine()).sample_cqm(issp.build_cqm(problem()), max_calls=1)",
    "issp.cqm_to_bqm(issp.build_cqm(problem()))",
    "issp.build_nl(problem()), issp.alternatives(problem()), issp.solve_exact(problem())",
]


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
@pytest.mark.parametrize(
    ("first", "entries"),
    [
        ("", OTHERS[:1] + LOCAL[:1]),
        ("import dwave.cloud", LOCAL + OTHERS),
        ("import dwave.system", LOCAL),
        ("import dwave.optimization, matplotlib, openpyxl", LOCAL),
    ],
)
def test_any_import_may_come_first(leap, in_tmp, first, entries):
    from dwave.system import LeapHybridSampler

    with LeapHybridSampler(endpoint=leap.endpoint) as sampler:
        issp.submit(WORKED, sampler, "job.json")
    script = SCRIPT.format(first=first, entries=entries)
    command = [sys.executable, "-c", script, ROOT / "examples" / "units.csv", leap.endpoint]
    run = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert run.returncode == 0, run.stderr
