"""Which variables a part leaves open."""

import dimod
import numpy as np

from issp_ocean.cqm.parts import part_around
from issp_ocean.cqm.prepare import prepare


def test_a_mend_is_not_left_to_the_favourite_alone():
    """``a`` must give way. ``b`` is the favourite to take its place, but only ``c`` can."""
    a, b, c, d, *others = (dimod.Binary(name) for name in "abcdefgh")
    cqm = dimod.CQM()
    cqm.set_objective(c - d + dimod.quicksum(others))
    cqm.add_constraint(a + b + c == 1)
    cqm.add_constraint(a + d <= 1)
    cqm.add_constraint(b + d <= 1)
    prepared = prepare(cqm, "binary", None, 10**6, fill=True)
    labels = list(prepared.reading.labels)
    row = np.array([float(name in "ad") for name in labels])
    urges = np.array([{"a": 3, "b": 2, "c": -1, "d": -2}.get(name, 0) for name in labels])

    part = part_around(prepared.program, prepared.scheme, row, urges, np.ones(len(row)), 4)

    assert {name for name, x in zip(labels, part.is_open, strict=True) if x} == set("abcd")
