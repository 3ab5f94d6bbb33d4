"""Semi-integers and a range penalty in a model with its own objective: the cheapest 60 MW."""

import dimod
import neal

import issp_ocean as issp

DEMAND = 60
#        name: (minimum, maximum, cost to start, cost per MW)
UNITS = {"coal": (30, 45, 40, 2), "gas": (10, 25, 10, 3), "diesel": (5, 20, 2, 6)}

output = {name: issp.semi_integer(name, low, high) for name, (low, high, *_) in UNITS.items()}
cost = dimod.quicksum(
    start * output[name].selected() + per_mw * output[name].value()
    for name, (*_, start, per_mw) in UNITS.items()
)
supply = dimod.quicksum(unit.value() for unit in output.values())
rules = issp.build_range_penalty(supply, DEMAND) + dimod.quicksum(
    unit.penalty() for unit in output.values()
)

# A broken rule costs at least its weight, and running everything flat out costs less than 400.
sampleset = neal.SimulatedAnnealingSampler().sample(cost + 400 * rules, num_reads=200, seed=1)
best = sampleset.first.sample
plan = {name: unit.read(best).item() for name, unit in output.items()}
print(f"{plan} costs {cost.energy(best):g}")
