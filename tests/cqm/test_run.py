"""Which model a run asks for next, given reads that the test scripts."""

import itertools

import dimod
import numpy as np

from issp_ocean.cqm.prepare import prepare
from issp_ocean.cqm.run import Run

COUNT, WANTED = 200, 100


def test_a_row_that_defies_mending_is_given_up_for_a_worse_one():
    cqm, bits = dimod.CQM(), [dimod.Binary(f"x{i:03}") for i in range(COUNT)]
    cqm.set_objective(dimod.quicksum(bits))
    cqm.add_constraint(dimod.quicksum(bits) == WANTED)
    prepared = prepare(cqm, "binary", None, 10**6, fill=True)
    run = Run(prepared, prepared.whole, COUNT, 40, np.random.default_rng(0))
    trap, fresh = np.arange(COUNT) < WANTED - 1, np.arange(COUNT) >= WANTED + 5

    bases = []  # the row that each part is around
    for _ in range(40):
        asked = run.next_model().bits
        if asked is prepared.whole.bits:
            read = fresh if bases else trap
        else:
            is_fixed = asked.decoder.lower == asked.decoder.upper
            values = asked.decoder.lower[is_fixed]
            bases.append("trap" if (values == trap[is_fixed]).all() else "fresh")
            read = np.zeros(len(asked))  # which never helps
        run.take(read[None].astype(np.int8), np.zeros(1), np.ones(1, dtype=np.int64))

    assert [name for name, _ in itertools.groupby(bases)] == ["trap", "fresh"]
