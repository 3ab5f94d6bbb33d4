"""Semi-integers and a range penalty in a model with its own objective: the cheapest 60 MW.

Gas and diesel share a crew, which is paid extra if both run. A Problem cannot say that. For costs
that it can say, use issp.solve: models that encode values suit only a handful of units.
"""

import dimod
import neal

import issp_ocean as issp

DEMAND, CREW = 60, 25
#        name: (minimum, maximum, cost to start, cost per MW)
UNITS = {"coal": (30, 45, 40, 2), "gas": (10, 25, 10, 3), "diesel": (5, 20, 2, 6)}

output = {name: issp.semi_integer(name, low, high) for name, (low, high, *_) in UNITS.items()}
cost = CREW * output["gas"].selected() * output["diesel"].selected() + dimod.quicksum(
    start * output[name].selected() + per_mw * output[name].value()
    for name, (*_, start, per_mw) in UNITS.items()
)
supply = dimod.quicksum(unit.value() for unit in output.values())
links = dimod.quicksum(unit.penalty() for unit in output.values())

# Each penalty gets its own weight. A miss must cost more than any plan, so that the demand is met.
miss_weight = 1 + CREW + sum(start + per_mw * high for _, high, start, per_mw in UNITS.values())
# A miss grows as a square and a broken link only in line, so links need more by the largest bit.
link_weight = miss_weight * (1 + max(max(unit.weights) for unit in output.values()))
bqm = cost + miss_weight * issp.build_range_penalty(supply, DEMAND) + link_weight * links

# A sampler proves nothing, so check each sample, and take the cheapest that is valid.
sampleset = neal.SimulatedAnnealingSampler().sample(bqm, num_reads=500, seed=1)
valid = sampleset.filter(
    lambda row: supply.energy(row.sample) == DEMAND and not links.energy(row.sample)
)
if not len(valid):
    raise SystemExit("No sample was valid; try more reads.")
plan = {name: unit.read(valid.first.sample).item() for name, unit in output.items()}
print(f"{plan} costs {cost.energy(valid.first.sample):g}, the best of {len(valid)} valid samples")
