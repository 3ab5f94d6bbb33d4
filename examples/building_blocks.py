"""Semi-integers and a range penalty in a BQM of your own: 60 MW, as evenly shared as can be.

These blocks leave the weights to you, which suits an objective as small as this one. For costs,
put the model in a CQM and let SlackFreeComposite find the weights, as order.py does.
"""

import itertools

import dimod
import neal

import issp_ocean as issp

DEMAND = 60
UNITS = {"coal": (30, 45), "gas": (10, 25), "diesel": (5, 20)}

output = {name: issp.semi_integer(name, low, high) for name, (low, high) in UNITS.items()}
values = [unit.value() for unit in output.values()]
unevenness = dimod.quicksum((a - b) ** 2 for a, b in itertools.combinations(values, 2))
supply = dimod.quicksum(values)
links = dimod.quicksum(unit.penalty() for unit in output.values())
bqm = unevenness + 100 * issp.build_range_penalty(supply, DEMAND) + 3000 * links

# A sampler proves nothing, so check each sample, and take the best that is valid.
sampleset = neal.SimulatedAnnealingSampler().sample(bqm, num_reads=500, seed=1)
valid = sampleset.filter(
    lambda row: supply.energy(row.sample) == DEMAND and not links.energy(row.sample)
)
if not len(valid):
    raise SystemExit("No sample was valid; try more reads.")
print({name: unit.read(valid.first.sample).item() for name, unit in output.items()})
