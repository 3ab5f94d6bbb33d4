"""A CQM as a BQM with no slack. The sampler is asked only what arithmetic cannot answer.

read      the CQM as sparse matrices (`forms`, `program`)
tighten   the bounds and coefficients that its constraints imply (`unbounded`)
encode    variables as bits (`ties`), and rules that have an exact form (`clauses`, `fines`)
relax     prices, with no sampling
weigh     a square for each limit (`shapes`), all from one scale
model     the BQM; `cqm_to_bqm` ends here
learn     after each call, move the prices, the centres and the weights
fill      the best amounts for a read's choices
judge     every row against the user's own CQM (`results`)
parts     which variables to leave open next

`prepare` runs the stages up to the first model. `convert` is `cqm_to_bqm`, and `composite`, `calls`
and `run` are the composite. Only `composite` can be imported without scipy.
"""
