"""From a problem to plain dimod models.

Each formulation has a file, which reads as its formula does: `window`, `qubo`, `hubo`,
`quadratized_hubo`, `cqm` and `nl`. The numbers in a formula come from `exact_weights` and `centre`,
or from `priced_weights`.
"""
