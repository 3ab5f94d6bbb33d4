"""Starting from what the user's parameters say about the whole model's variables."""

import numpy as np

from issp_ocean.blocks.labels import parse_labels
from issp_ocean.errors import InputError, NoSolutionError
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.samplers.variable_parameters import warm_starts
from issp_ocean.search.credit import Credit
from issp_ocean.search.requests import Request, judge
from issp_ocean.selection.reduction import narrow
from issp_ocean.selection.standing import Standing, begin
from issp_ocean.selection.values import answer_of, rank


def start_from_parameters(
    standing: Standing, credit: Credit, adapter: Adapter, whole: Request
) -> None:
    """Check their labels, keep to fixed selections, and take a warm start that is better."""
    variables = list(getattr(whole.model, "variables", ()))
    for name, labels in adapter.keyed.items():
        if unknown := labels.difference(variables):
            model = f"the {whole.formulation} model"
            raise InputError(f"{name} names {min(unknown)!r}, which is no variable of {model}")
    if fixed := dict(adapter.parameters.get("fixed_variables") or {}):
        _pin(standing, fixed)
        credit.is_pinned = True
    for sampleset in warm_starts(adapter.parameters, variables):
        answer = judge(standing.reduction, whole, sampleset)[0]
        # Even one that only ties, or a sampler that hands it back would get the credit.
        if answer and rank(standing.problem, answer) <= rank(standing.problem, standing.incumbent):
            standing.incumbent, credit.found_by = answer, "initial"
            standing.record()


def _pin(standing: Standing, fixed: dict[str, int]) -> None:
    """Start from a selection that agrees with the fixed variables. The bounds stay as they are."""
    problem, values = standing.reduction.original, list(fixed.values())
    labels = parse_labels(problem.prefix, fixed)
    states = {x.interval: values[k] > 0 for k, x in labels if x.role in ("window", "select")}
    taken, barred = ([i for i, is_on in states.items() if is_on == on] for on in (True, False))
    try:
        part = narrow(problem, np.array(taken, dtype=np.int64), barred, (0, len(problem)))
        start = begin(part.problem)
    except NoSolutionError:
        raise InputError("fixed_variables leave the problem no feasible answer") from None
    selected = part.expand(start.reduction.expand(start.incumbent.selected))
    standing.incumbent = answer_of(standing.problem, selected[standing.reduction.kept])
    standing.history.clear()
    standing.record()
