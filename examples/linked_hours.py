"""A day's dispatch, with its hours linked by a cost for each start. No one Problem can say that."""

import dimod
import neal

import issp_ocean as issp

NIGHT, MORNING = [212, 198, 191, 189, 197, 228], [287, 356, 398, 412, 419, 426]
AFTERNOON, EVENING = [421, 409, 402, 411, 452, 507], [531, 498, 441, 372, 301, 244]
LOADS = NIGHT + MORNING + AFTERNOON + EVENING  # MW, to be met exactly
UNITS = {  # minimum, maximum, cost per hour, cost per MW, cost to start
    "coal": (120, 220, 900, 18, 4000),
    "combined cycle": (70, 160, 500, 26, 1200),
    "biomass": (25, 60, 220, 31, 500),
    "gas turbine": (20, 90, 150, 48, 250),
    "diesel": (5, 40, 30, 85, 40),
}
lower, upper, fixed, rates, starts = zip(*UNITS.values(), strict=True)
costs = {"fixed_cost": fixed, "unit_cost": rates, "tolerance": 0}

cqm, hours, was_on = dimod.CQM(), {}, [0] * len(UNITS)
for number, load in enumerate(LOADS):
    hour = f"{number:02}:00"
    hours[hour] = issp.Problem(lower, upper, load, list(UNITS), prefix=hour, **costs)
    is_on = issp.add_to_cqm(cqm, hours[hour]).selected
    changes = zip(starts, is_on, was_on, strict=True)
    cqm.set_objective(cqm.objective + sum(cost * now * (1 - was) for cost, now, was in changes))
    was_on = is_on

samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=1)
for hour, problem in hours.items():
    best = issp.decode(problem, samples).first  # the same row for every hour: the CQM's best
    if not best.is_feasible:
        raise SystemExit("No row was feasible; try more calls.")
    print(hour, {name: int(mw) for name, mw in best.sample.items() if mw})
print(f"costs {best.model_energy:,.0f}")
