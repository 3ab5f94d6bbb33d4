"""A table that is damaged at random gives a problem or an InputError, and nothing else."""

import random
import re
import warnings

import pytest

import issp_ocean as issp
from tests.helpers import FIXTURES

TABLES = sorted(path for path in (FIXTURES / "tables").iterdir() if path.suffix != ".xlsx")
CELLS = [
    *["", " ", "0", "0.00", "-0", "1", "-5", "1e400", "1e-50", "9" * 30, "nan", "inf", "1,200"],
    *["1.200,-", "$ -", "(4)", "5 CR", "7 Dr", "€3", "USD", "EUR", "D", "C", "+", "-", "n/a", "²"],
    *["Total", "Opening balance", "Amount", "Debit", "Credit", "min", "max", "yes", "#", "MW"],
    *['"', "null", "true", "[]", "{}", "2026-01-02"],
]
FIELDS = "amount lower upper name group required sign debit credit unit_cost"
OPTIONS = {
    "total_row": ["skip", "keep"],
    "balance_rows": ["skip", "keep"],
    "hash_rows": ["skip", "keep"],
    "blank_rows": ["skip"],
    "blank_costs": ["zero"],
    "extra_cells": ["ignore"],
    "units": ["ignore"],
    "header": [True, False],
    "decimal": [".", ","],
    "positive": ["credit", "debit", "x"],
    "currency": ["EUR"],
    "round_to": [0, 2],
    "skip_rows": [1, 2],
    "skip_lines": ["1", "2-3", "2-9"],
    **{f"{field}_column": [1, 2, 3, 4] for field in FIELDS.split()},
}


def mutated(text, rng):
    lines = text.splitlines() or [""]
    at, choice = rng.randrange(len(lines)), rng.random()
    if choice < 0.6:
        parts = re.split("([,;\t])", lines[at])
        parts[rng.randrange(0, len(parts), 2)] = rng.choice(CELLS)
        lines[at] = "".join(parts)
    elif choice < 0.7:
        del lines[at]
    elif choice < 0.8:
        lines.insert(rng.randrange(len(lines) + 1), lines[at])
    elif choice < 0.9:
        lines[at] = lines[at][: rng.randrange(len(lines[at]) + 1)]
    else:
        lines = [f"{line},{rng.choice(CELLS)}" for line in lines]
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(4))
def test_a_problem_or_an_input_error(tmp_path, seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(300):
        table = rng.choice(TABLES)
        text = table.read_text(encoding="utf-8")
        for _ in range(rng.randint(1, 4)):
            text = mutated(text, rng)
        (path := tmp_path / table.name).write_text(text, encoding="utf-8")
        names = rng.sample(sorted(OPTIONS), rng.choice([0, 0, 1, 1, 2, 4]))
        options = {name: rng.choice(OPTIONS[name]) for name in names}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", issp.InputWarning)
            try:
                outcomes.add(type(issp.read_problem(path, 9, step="auto", report=str, **options)))
            except issp.InputError:
                outcomes.add(issp.InputError)
    assert outcomes == {issp.Problem, issp.InputError}
