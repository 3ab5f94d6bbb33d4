"""neal for a CQM, since Ocean has no local CQM sampler but the exhaustive one."""

import warnings
from typing import Any

import dimod


class PenalisedCQMSampler:
    """Turns the constraints into penalties with ``dimod.cqm_to_bqm``, and samples that."""

    def __init__(self, child: Any) -> None:
        self.children = [child]
        self.parameters = child.parameters

    def sample_cqm(self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Did not add constraint")  # it always holds
            bqm, invert = dimod.cqm_to_bqm(cqm)
        # dimod gives slack variables random labels, which would spoil a seed.
        numbered, labels = bqm.relabel_variables_as_integers(inplace=False)
        sampleset = self.children[0].sample(numbered, **parameters).relabel_variables(labels)
        # As Python ints: the inverter adds up int8 samples in their own type.
        samples = (
            invert(dict(zip(sampleset.variables, row, strict=True)))
            for row in sampleset.record.sample.tolist()
        )
        return dimod.SampleSet.from_samples_cqm(list(samples), cqm, info=sampleset.info)
