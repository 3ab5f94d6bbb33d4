"""A CQM's objective over its bits."""

from collections.abc import Hashable

import dimod

from issp_ocean.composite.bits import Bits, Expression, Form


def variable_values(cqm: dimod.ConstrainedQuadraticModel, bits: Bits) -> dict[Hashable, Expression]:
    """Each variable's own value, which for a spin is -1 or 1."""
    values = {}
    for v, (constant, weights) in zip(cqm.variables, bits.values, strict=True):
        if cqm.vartype(v) is dimod.SPIN:
            values[v] = 2 * constant - 1, {bit: 2 * weight for bit, weight in weights.items()}
        else:
            values[v] = constant, weights
    return values


def objective_terms(cqm: dimod.ConstrainedQuadraticModel, bits: Bits) -> Form:
    """Without its constant, which no sampler needs."""
    values = variable_values(cqm, bits)
    terms: Form = []
    for v, bias in cqm.objective.linear.items():
        terms += [((bit,), bias * weight) for bit, weight in values[v][1].items()]
    for (u, v), bias in cqm.objective.quadratic.items():
        (u_constant, u_weights), (v_constant, v_weights) = values[u], values[v]
        terms += [((bit,), bias * v_constant * weight) for bit, weight in u_weights.items()]
        terms += [((bit,), bias * u_constant * weight) for bit, weight in v_weights.items()]
        for first, first_weight in u_weights.items():
            terms += [((first, bit), bias * first_weight * w) for bit, w in v_weights.items()]
    return terms
