"""Write a solution as a sample of any of its problem's models, guided by the variable labels."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import dimod
import numpy as np

from issp_ocean.errors import InputError
from issp_ocean.models.lattice_labels import Moves, parse_moves
from issp_ocean.models.nl import is_nl
from issp_ocean.polynomials.labels import Label, parse_labels, selection_labels
from issp_ocean.polynomials.operands import MODELS
from issp_ocean.polynomials.terms import to_coefficient
from issp_ocean.problem.solution import Solution

State = dict[Hashable, int]  # the value of each variable


def encode(solution: Solution, model: Any) -> State:
    """Write a solution as a sample of a model: the inverse of :func:`decode`.

    Pass it as a sampler's ``initial_states``, or as the ``initial_state`` of a reverse anneal.

    Args:
        solution: An answer for the same intervals as the model's. Its target may differ.
        model: A model from any builder, which may have been converted to spins. The window and
            lattice models hold only the selection. The nonlinear model has no labels, so it is
            changed in place: the solution becomes its only state.

    Returns:
        A dict with a value for each of the problem's variables in the model. Any slack bits have
        the values of least energy.

    Raises:
        InputError: If the model cannot hold the answer. The message names the cause.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 33)
        >>> bqm = issp.build_qubo(problem)
        >>> print(bqm.energy(issp.encode(issp.solve_exact(problem), bqm)))
        -33.0
    """
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, not {type(solution).__name__}")
    if is_nl(model):
        return _set_nonlinear_state(solution, model)
    if not isinstance(model, (*MODELS, dimod.ConstrainedQuadraticModel)):
        raise InputError(f"expected a dimod model, not {type(model).__name__}")
    problem, variables = solution.problem, list(model.variables)
    if lattice := parse_moves(problem.prefix, variables, len(problem)):
        state = dict(zip(lattice[0], _moves_to(solution, lattice[1]), strict=True))
    else:
        state = _interval_state(solution, variables)
    if isinstance(model, dimod.ConstrainedQuadraticModel):
        if (miss := f"{problem.prefix}.miss") in variables:
            state[miss] = problem.distance.of(solution.total)
        if wide := [v for v, value in state.items() if value > model.upper_bound(v)]:
            raise _cannot_hold(f"{wide[0]!r} would pass its upper bound")
        return state
    for name in problem.prefix, f"{problem.prefix}.count":
        state |= _best_slack(model, variables, state, name)
    if model.vartype is dimod.SPIN:
        return {label: 1 if bit else -1 for label, bit in state.items()}
    return state


def _interval_state(solution: Solution, variables: list[Hashable]) -> State:
    """Return the values of the variables that belong to intervals, which excludes any slack."""
    problem = solution.problem
    by_interval: defaultdict[int, list[tuple[Hashable, Label]]] = defaultdict(list)
    for column, label in parse_labels(problem.prefix, variables):
        by_interval[label.interval].append((variables[column], label))
    if len(problem) and not by_interval:
        raise _cannot_hold(f"it has no variable under the prefix {problem.prefix!r}")
    if max(by_interval, default=-1) >= len(problem):
        raise _cannot_hold(f"it has interval {max(by_interval)}, and the solution has no such")

    state: State = {}
    for interval, is_selected in enumerate(solution.selected):
        added = solution.values[interval] - int(problem.lower[interval]) if is_selected else 0
        roles: defaultdict[str, list[tuple[Hashable, Label]]] = defaultdict(list)
        for variable, label in sorted(by_interval[interval], key=lambda pair: pair[1]):
            roles[label.role].append((variable, label))
        has_width = "window" in roles or len(roles) > 1
        if (is_selected and not roles) or (added and not has_width):
            raise _cannot_hold(f"interval {interval} lacks its variables")
        for role, found in roles.items():
            names, labels = zip(*found, strict=True)
            if role in ("window", "select"):
                values: list[int] | None = [1 if is_selected else 0]
            elif role == "amount":
                values = [added]
            elif role == "product" and not is_selected:
                values = [0] * len(labels)
            elif labels[0].encoding == "one_hot":
                values = [1 if x.weight == added else 0 for x in labels]
                if added >= len(labels):
                    values = None
            else:
                values = _bits_for(added, [x.weight for x in labels])
            if values is None:
                raise _cannot_hold(f"the bits of interval {interval} cannot add {added}")
            state.update(zip(names, values, strict=True))
    return state


def _bits_for(value: int, weights: Sequence[int]) -> list[int] | None:
    """Return bits whose weights add up to the value, or None if there are none.

    Taking the largest weights first works for every encoding whose sums leave no gap.
    """
    bits = [0] * len(weights)
    for place in sorted(range(len(weights)), key=lambda place: -weights[place]):
        if weights[place] <= value:
            bits[place], value = 1, value - weights[place]
    return None if value else bits


def _best_slack(model: Any, variables: list[Hashable], state: State, prefix: str) -> State:
    """Return the values of the bits ``PREFIX.slack.*`` that give a state its least energy.

    The energy is a parabola in the slack, so bisection finds its lowest point.
    """
    pattern = re.compile(re.escape(prefix) + r"\.slack\.\d+\.(\d+)", re.ASCII)
    matches = (pattern.fullmatch(v) for v in variables if isinstance(v, str))
    weights = {x[0]: int(x[1]) for x in matches if x}
    if not weights:
        return {}
    labels = sorted(weights)
    unset = -1 if model.vartype is dimod.SPIN else 0  # the value of a bit that is not set

    # Fixing every other variable leaves a small polynomial of the slack bits alone.
    in_slack: defaultdict[frozenset[Hashable], float] = defaultdict(int)
    for term, bias in _terms_with(model, labels):
        others = (1 if state.get(v) else unset for v in term if v not in weights)
        if factor := math.prod(others):
            in_slack[term.intersection(weights)] += factor * to_coefficient(bias)

    def state_at(slack: int) -> State:
        bits = _bits_for(slack, [weights[label] for label in labels]) or [0] * len(labels)
        return dict(zip(labels, bits, strict=True))

    def energy(slack: int) -> float:
        values = {label: 1 if bit else unset for label, bit in state_at(slack).items()}
        return sum(bias * math.prod(values[v] for v in term) for term, bias in in_slack.items())

    low, high = 0, sum(weights.values())
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if energy(middle + 1) < energy(middle) else (low, middle)
    return state_at(low)


def _terms_with(model: Any, labels: list[str]) -> Iterator[tuple[frozenset[Hashable], float]]:
    """Yield each term that has one of these variables, with its bias.

    A BQM may have millions of other couplings, and none of those is read.
    """
    if isinstance(model, dimod.BinaryPolynomial):
        wanted = frozenset(labels)
        yield from ((term, model[term]) for term in model if not wanted.isdisjoint(term))
        return
    done = set()
    for label in labels:
        yield frozenset([label]), model.get_linear(label)
        for neighbour, bias in model.iter_neighborhood(label):
            if neighbour not in done:
                yield frozenset([label, neighbour]), bias
        done.add(label)


def _moves_to(solution: Solution, moves: Moves) -> list[int]:
    """Return the bits of the lattice model's moves that lead from its start to the solution.

    Apart from each move's opposite, the moves are linearly independent. So at most one combination
    leads there, and least squares find it.
    """
    selected = np.array(solution.selected)
    wanted = np.where(selected[moves.free], 1, 0) - moves.start
    # Of a move and its opposite, least squares take half of one and minus half of the other.
    shares = np.linalg.lstsq(moves.steps.T.astype(float), wanted.astype(float))[0]
    bits = np.where(shares > 1 / 4, 1, 0)
    differs = np.delete(selected != moves.fixed, moves.free)
    if differs.any() or (bits @ moves.steps != wanted).any():
        raise _cannot_hold("its moves do not lead to this selection. The window model holds any")
    return list(bits.tolist())


def _set_nonlinear_state(solution: Solution, model: Any) -> State:
    """Make the solution a nonlinear model's only state, and return its selection as a dict."""
    problem, selected = solution.problem, np.array(solution.selected)
    decisions = list(model.iter_decisions())
    if decisions[0].size() != len(problem):
        raise _cannot_hold(f"it has {decisions[0].size()} intervals, not {len(problem)}")
    model.states.resize(1)
    added = np.array(solution.values) - np.where(selected, problem.lower, 0)
    for decision, values in zip(decisions, (selected, added), strict=False):
        decision.set_state(0, values)
    labels = selection_labels(problem.prefix, "window", len(problem), None)
    return dict(zip(labels, map(int, selected), strict=True))


def _cannot_hold(cause: str) -> InputError:
    return InputError(f"the model cannot hold this answer: {cause}")
