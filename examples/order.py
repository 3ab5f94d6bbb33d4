"""An order with minimum quantities, under two limits: the shelf space and the van's load."""

import dimod
import neal

import issp_ocean as issp

SHELF, LOAD = 40, 900
#           name: (least cases, most cases, margin for each, kg of each)
PRODUCTS = {
    "rice": (6, 14, 11, 25),
    "oil": (4, 12, 16, 31),
    "flour": (8, 20, 7, 20),
    "coffee": (3, 8, 21, 12),
    "sugar": (10, 16, 6, 24),
    "tins": (5, 15, 14, 36),
}
least, most, margins, weights = zip(*PRODUCTS.values(), strict=True)
costs = [-margin for margin in margins]
order = issp.Problem(least, most, SHELF, list(PRODUCTS), tolerance=SHELF, unit_cost=costs)

cqm = dimod.CQM()
x = issp.add_to_cqm(cqm, order)
load = dimod.quicksum(kg * cases for kg, cases in zip(weights, x.amounts, strict=True))
cqm.add_constraint(load <= LOAD, label="load")

samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=1)
best = issp.decode(order, samples).first
if not best.is_feasible:
    raise SystemExit("No read was feasible; try more calls.")
print({name: int(cases) for name, cases in best.sample.items() if cases}, f"earns {-best.cost}")
