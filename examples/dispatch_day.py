"""The cheapest dispatch of a made-up fleet for each hour, on a process pool and a Dask cluster."""

import functools
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from dask.distributed import Client

import issp_ocean as issp

if __name__ == "__main__":
    fleet = issp.read_problem(
        Path(__file__).with_name("fleet.csv"),
        target=0,
        step="0.01",
        fixed_cost_column="start cost",
        unit_cost_column="cost per MW",
        required_column="must run",
    )
    loads = [round(1000 - 500 * math.cos(math.pi * hour / 12), 2) for hour in range(24)]
    hours = [fleet.with_target(load) for load in loads]
    solve = functools.partial(issp.solve, seed=1)

    with ProcessPoolExecutor(2) as pool:
        pooled = list(pool.map(solve, hours))
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster:
        clustered = cluster.gather(cluster.map(solve, hours))

    for hour, plan in enumerate(pooled):
        output, running = sum(plan.amounts), sum(plan.selected)
        print(f"{hour:02}:00 {output:8} MW from {running} units, at a cost of {plan.cost:,.2f}")
    print(f"{sum(plan.optimal for plan in pooled)} optimal; Dask agrees: {pooled == clustered}")
