import subprocess
import sys

import pytest

from tests.helpers import ROOT

EXPECTED = {
    "worked_example": ["16 variables and degree 4", *["= 100, at energy -100\n"] * 2],
    "own_pipeline": ["short of the target by 0."],
    "building_blocks": ["{'coal': 30, 'gas': 15, 'diesel': 15}"],
    "own_hubo": ["total 100 with a crew of", "energy -105"],
    "replan": ["solve is short by 0, with 0 intervals", "neal is short by 0"],
    "sweep_weights": ["defaults: {'penalty': 2", "1.00 times the default"],
    "order": ["earns 540"],
    "linked_hours": [
        "18:00 {'coal': 220, 'combined cycle': 160, 'biomass': 60",
        "23:00",
        "costs 2",
    ],
    "dispatch_day": ["12:00  1500.00 MW", "24 optimal; Dask agrees: True"],
    "auction": ["Proven optimal", "Rules: 1 group", "0 lots stay unsold"],
    "bank_line": ["INV-102 + INV-107 + CN-12\n", "That is the only match."],
    "leap_submission": ["Proven optimal; found by SimulatedQPU", "is a simulation"],
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(path, in_tmp):
    result = subprocess.run([sys.executable, path], capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr
    for text in EXPECTED[path.stem]:
        assert result.stdout.count(text) == EXPECTED[path.stem].count(text), result.stdout
