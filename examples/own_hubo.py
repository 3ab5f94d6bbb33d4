"""The published problem as polynomials, with a second sum and a cubic term of your own."""

import neal

import issp_ocean as issp

lower = [5, 9, 12, 17, 21, 26, 30, 38]
upper = [7, 12, 15, 20, 24, 28, 34, 41]
staff = [1, 2, 1, 3, 2, 4, 3, 5]

s = [issp.binary(f"s{i}") for i in range(8)]
v = [issp.integer(f"v{i}", lower[i], upper[i]) for i in range(8)]
total = sum(on * value for on, value in zip(s, v, strict=True))
crew = sum(on * people for on, people in zip(s, staff, strict=True))
bonus = 5 * s[0] * s[2] * s[6]  # these three share a site

# The published HUBO adds the square (100 - total) ** 2, which is right only if 100 can be reached.
# A constraint is right at any target, and needs no weight.
cqm, invert = issp.poly_to_cqm(-total - bonus, {"load": total <= 100, "crew": crew <= 11})

rows = invert(issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=1))
best = rows.filter(lambda row: row.is_feasible).first
print("total", total.read(best.sample)[0], "with a crew of", crew.read(best.sample)[0])
print("energy", best.energy)
