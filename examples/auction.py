"""Clear an auction: each bid wants nothing, or between a minimum fill and its full size.

The dealer takes whole blocks only. Its choices are a group, of which at most one is filled.
"""

import issp_ocean as issp

#       name: (least, most, group)
BIDS = {
    "pension fund": (400, 450, None),
    "insurer": (350, 350, None),  # all or nothing
    "bank": (280, 300, None),
    "treasury": (500, 520, None),
    "dealer, 1 block": (75, 75, "dealer"),
    "dealer, 2 blocks": (150, 150, "dealer"),
    "dealer, 3 blocks": (225, 225, "dealer"),
}
LOTS = 1015

least, most, group = zip(*BIDS.values(), strict=True)
solution = issp.solve(issp.Problem(least, most, LOTS, names=BIDS.keys(), group=group), seed=1)
print(solution)
print(f"{LOTS - solution.total} lots stay unsold.")
