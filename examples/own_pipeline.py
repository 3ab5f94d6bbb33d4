"""Build a model, sample it through composites of your own, and decode the samples."""

import dimod
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentComposite

import issp_ocean as issp

problem = issp.generators.narrow(20, low=1, high=1000, seed=1)
bqm = issp.build_window(problem)
print(issp.describe(bqm))

sampler = dimod.TrackingComposite(SteepestDescentComposite(SimulatedAnnealingSampler()))
sampleset = sampler.sample(bqm, num_reads=200, num_sweeps=10, seed=1)

decoded = issp.decode(problem, sampleset)
print(f"{decoded.record.is_feasible.sum()} of {len(decoded)} samples are feasible.")
print(f"The best is short of the target by {problem.target - decoded.first.total}.")
