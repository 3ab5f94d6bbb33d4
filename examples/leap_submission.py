"""Solve on a QPU: a simulated one, unless you pass --real, which spends your Leap time."""

import sys

from dwave.system import DWaveSampler

import issp_ocean as issp

problem = issp.generators.narrow(12, low=10, high=99, width=2, seed=1)
print("Before paying:", issp.describe(issp.build_window(problem)))

if "--real" in sys.argv:
    with DWaveSampler() as qpu:
        print(issp.submit(problem, qpu, "job.json"))
    solution = issp.fetch("job.json", wait=600)  # or tomorrow, in another process
else:
    solution = issp.solve(problem, issp.SimulatedQPU("pegasus", [4], seed=1), seed=1)

print(solution)
print(f"Broken chains: {solution.sampleset.record.chain_break_fraction.mean():.0%}")
print(f"QPU access time: {solution.sampleset.info['timing']['qpu_access_time']} microseconds")
