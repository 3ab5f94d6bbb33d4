"""neal for a CQM, since Ocean has no local CQM sampler but the exhaustive one."""

import copy
from typing import Any

import dimod


class PenalisedCQMSampler:
    """Turns the constraints into penalties with ``dimod.cqm_to_bqm``, and samples that."""

    def __init__(self, child: Any) -> None:
        self.children = [child]
        self.parameters = child.parameters

    def sample_cqm(self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any) -> Any:
        bqm, invert = dimod.cqm_to_bqm(_binding_part(cqm))
        # dimod gives slack variables random labels, which would spoil a seed.
        numbered, labels = bqm.relabel_variables_as_integers(inplace=False)
        sampleset = self.children[0].sample(numbered, **parameters).relabel_variables(labels)
        # As Python ints: the inverter adds up int8 samples in their own type.
        samples = (
            invert(dict(zip(sampleset.variables, row, strict=True)))
            for row in sampleset.record.sample.tolist()
        )
        return dimod.SampleSet.from_samples_cqm(list(samples), cqm, info=sampleset.info)


def _binding_part(cqm: dimod.ConstrainedQuadraticModel) -> dimod.ConstrainedQuadraticModel:
    """Without the inequalities that always hold, which dimod would warn of."""
    binding = copy.deepcopy(cqm)
    for label, constraint in cqm.constraints.items():
        sign = {"<=": 1, ">=": -1}.get(constraint.sense.value)
        terms = (
            (sign * bias * cqm.upper_bound(v) for v, bias in constraint.lhs.linear.items())
            if sign
            else ()
        )
        if sign and sum(max(0, term) for term in terms) <= sign * constraint.rhs:
            binding.remove_constraint(label)
    return binding
