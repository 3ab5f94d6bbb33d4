"""The points that need no search: every variable at its lower bound, at its upper bound, or 0."""

import numpy as np

from issp_ocean.composites.cqm.penalties.prepare import Prepared
from issp_ocean.composites.cqm.program.completion import Completer, find_linear_once_fixed
from issp_ocean.composites.cqm.program.evaluate import Evaluation


def best_trivial_row(prepared: Prepared) -> Evaluation:
    """Return the best feasible row among the trivial points and their completions, or no row."""
    program, evaluate = prepared.program, prepared.evaluate
    nearest_to_zero = np.zeros(len(program.lower)).clip(program.lower, program.upper)
    points = np.unique([program.lower, program.upper, nearest_to_zero], axis=0)
    completer = Completer(program, find_linear_once_fixed(program), evaluate)
    completed, _ = completer.fill(points, np.inf)
    found = Evaluation.joined([evaluate(points), completed])
    return found.where(found.is_feasible).best()
