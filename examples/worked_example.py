"""Eight intervals and a target of 100, as a HUBO and as a QUBO on neal."""

import neal

import issp_ocean as issp

lower = [18, 17, 21, 18, 20, 14, 14, 23]
upper = [19, 17, 22, 19, 20, 16, 15, 25]
problem = issp.Problem(lower, upper, 100)

# With this weight the models have the published square, which is right only if the target can be
# reached. Without it they are right at any target.
hubo = issp.build_hubo(problem, penalty=1000)
print(f"The HUBO has {len(hubo.variables)} variables and degree {hubo.degree}.")

# neal takes quadratic models only, so it gets the HUBO with its products substituted.
models = {
    "HUBO": issp.build_quadratized_hubo(problem, penalty=1000),
    "QUBO": issp.build_qubo(problem, penalty=1000),
}
for name, bqm in models.items():
    sampleset = neal.SimulatedAnnealingSampler().sample(bqm, num_reads=100, seed=1)
    best = issp.decode(problem, sampleset).first
    values = " + ".join(str(value) for value in best.sample.values() if value)
    print(f"{name}: {values} = {best.total}, at energy {best.model_energy:g}")
