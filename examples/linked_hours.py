"""A dispatch over several hours, linked by a cost for each start. No one Problem can say that."""

import dimod
import neal

import issp_ocean as issp

LOADS = {"05:00": 40, "06:00": 62, "07:00": 78, "08:00": 50}
#        name: (minimum, maximum, cost per hour, cost per MW, cost to start)
UNITS = {"coal": (30, 45, 40, 2, 90), "gas": (10, 25, 10, 3, 30), "diesel": (5, 20, 2, 6, 5)}
lower, upper, fixed, rates, starts = zip(*UNITS.values(), strict=True)
costs = {"fixed_cost": fixed, "unit_cost": rates, "tolerance": 0}

cqm, hours, was_on = dimod.CQM(), {}, [0] * len(UNITS)
for hour, load in LOADS.items():
    hours[hour] = issp.Problem(lower, upper, load, list(UNITS), prefix=hour, **costs)
    is_on = issp.add_to_cqm(cqm, hours[hour]).selected
    changes = zip(starts, is_on, was_on, strict=True)
    cqm.set_objective(cqm.objective + sum(cost * now * (1 - was) for cost, now, was in changes))
    was_on = is_on

samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=1)
# The starts are in the CQM's objective alone, so that is what ranks the reads.
best = samples.filter(lambda row: row.is_feasible).truncate(1)
if not len(best):
    raise SystemExit("No read was feasible; try more calls.")
for hour, problem in hours.items():
    print(hour, {name: int(mw) for name, mw in issp.decode(problem, best).first.sample.items()})
print(f"costs {best.first.energy:g}")
