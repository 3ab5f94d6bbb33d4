"""For a child that gets one job and may return one sample: make the lowest states feasible.

The first model's ground state often lies just past a constraint. Among many reads that does no
harm, but a hybrid solver returns little else. So neal samples the model first, and its lowest reads
move the multipliers and the weights. They are then thrown away.
"""

import math

import neal
import numpy as np

from issp_ocean.cqm.penalties.model import Penalised
from issp_ocean.cqm.penalties.prepare import Prepared
from issp_ocean.cqm.search.run import Run
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.samplers.loop import Loop

_CALLS, _TERMS_IN_ALL = (3, 30), 10**7  # a large model gets fewer
_LOWEST = 12  # reads, which must all be feasible


def rehearsed(prepared: Prepared, kernel: Penalised, rng: np.random.Generator) -> Penalised:
    calls = int(np.clip(_TERMS_IN_ALL / prepared.size_of(kernel.bits).terms, *_CALLS))
    loop = Loop(Adapter(neal.Neal(), "qubo", {}, None), 0, math.inf, calls, lambda: calls)
    loop.outer = None  # these calls cost nothing
    run = Run(prepared, kernel, 0, loop, rng, wanted_share=1)
    best, best_share, streak = kernel, -1.0, 0
    for _ in range(calls):
        penalised = run.rounds.lagrangian.penalised
        run.step(_LOWEST)
        if run.state.feasible_share >= best_share:
            best, best_share = penalised, run.state.feasible_share
        streak = streak + 1 if run.state.feasible_share == 1 else 0
        if streak == 2:  # once may be luck
            break
    return best
