"""Clear an auction: each bid wants nothing, or between a minimum fill and its full size."""

import issp_ocean as issp

BIDS = {
    "pension fund": (400, 450),
    "insurer": (350, 350),  # all or nothing
    "bank": (280, 300),
    "broker": (120, 140),
    "treasury": (500, 520),
}
LOTS = 1015

solution = issp.solve(issp.Problem.from_intervals(BIDS.values(), LOTS, names=list(BIDS)), seed=1)
print(solution)
print(f"{LOTS - solution.total} lots stay unsold.")
