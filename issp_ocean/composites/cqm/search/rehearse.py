"""Make the lowest states of a model feasible, for a child that gets one job.

The first model's ground state often lies just past a constraint. Among many reads that does no
harm, but a hybrid solver may return that state alone. So neal samples the model first, and
its lowest reads move the Lagrange multipliers and the weights. They are then thrown away.
"""

import math

import neal
import numpy as np

from issp_ocean.composites.cqm.penalties.model import Penalised
from issp_ocean.composites.cqm.penalties.prepare import Prepared
from issp_ocean.composites.cqm.search.run import Run
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.loop import Loop

# The calls to neal sample about so many terms in all, so a large model gets fewer calls, within
# these limits. More calls give better weights, and delay the paid job.
_TERMS_IN_ALL, _CALLS = 10**7, (3, 30)
# So many of the lowest reads must all be feasible. More is safer, but needs weights that hide more
# of the objective.
_LOWEST_READS = 12


def rehearsed(prepared: Prepared, kernel: Penalised, rng: np.random.Generator) -> Penalised:
    """Return the kernel with the penalties under which neal's lowest reads were most feasible."""
    calls = int(np.clip(_TERMS_IN_ALL / prepared.size_of(kernel.bits).terms, *_CALLS))
    # These calls are free, so the loop is given no outer one whose limit they would count toward.
    loop = Loop(Adapter(neal.Neal(), "qubo", {}, None), 0, math.inf, calls, lambda: calls)
    run = Run(prepared, kernel, 0, loop, rng, wanted_share=1)
    best, best_share, streak = kernel, -1.0, 0
    for _ in range(calls):
        penalised = run.rounds.lagrangian.penalised
        run.step(_LOWEST_READS)
        if run.state.feasible_share >= best_share:
            best, best_share = penalised, run.state.feasible_share
        streak = streak + 1 if run.state.feasible_share == 1 else 0
        if streak == 2:  # Once may be luck.
            break
    return best
