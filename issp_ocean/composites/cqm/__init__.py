"""A CQM as a BQM with no slack. The sampler is asked only what arithmetic cannot answer.

The three folders follow the data: `program` reads and presolves, `penalties` makes a BQM, and
`search` calls the child. `convert` is `cqm_to_bqm`. Only `composite` loads without scipy.
"""
