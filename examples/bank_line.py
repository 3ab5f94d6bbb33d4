"""Match a bank line to a made-up ledger of invoices and credit notes. Is the match the only one?"""

import itertools
from pathlib import Path

import issp_ocean as issp

PAYMENT = "$374.25"

ledger = Path(__file__).with_name("ledger.csv")
# A fixed cost of 1 puts the matches with the fewest items first.
problem = issp.read_problem(ledger, PAYMENT, step="auto", tolerance=0, fixed_cost=1, report=print)
matches = list(itertools.islice(issp.alternatives(problem, max_seconds=10), 5))

for match in matches:
    items = sorted(
        itertools.compress(problem.names, match.selected), key=lambda name: name[0] == "C"
    )
    print(f"{PAYMENT} = {' + '.join(items)}")
print(
    {0: "Nothing matches.", 1: "That is the only match."}.get(len(matches), "Ask the payer which.")
)
