"""Dispatch a made-up fleet for each hour of a day, on a process pool and on a Dask cluster."""

import functools
import math
from concurrent.futures import ProcessPoolExecutor

from dask.distributed import Client

import issp_ocean as issp

if __name__ == "__main__":
    minimum = [396.5, 170, 170, 140.25, 62, 62, 30, 22, 22, 8.5, 8.5, 5]
    maximum = [400, 355, 355, 350, 155, 155, 76, 55, 55, 20, 20, 12.75]
    fleet = issp.Problem(minimum, maximum, 0, step=0.01)
    loads = [round(1000 - 500 * math.cos(math.pi * hour / 12), 2) for hour in range(24)]
    hours = [fleet.with_target(load) for load in loads]
    solve = functools.partial(issp.solve, seed=1)

    with ProcessPoolExecutor(2) as pool:
        pooled = list(pool.map(solve, hours))
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster:
        clustered = cluster.gather(cluster.map(solve, hours))

    for hour, solution in enumerate(pooled):
        running = sum(amount > 0 for amount in solution.amounts)
        print(f"{hour:02}:00 {sum(solution.amounts):8} MW from {running} units")
    print(f"{sum(s.optimal for s in pooled)} optimal; Dask agrees: {pooled == clustered}")
