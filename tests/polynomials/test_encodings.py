import itertools

import dimod
import numpy as np
import pytest

import issp_ocean as issp
from issp_ocean.polynomials.encodings import ENCODINGS
from issp_ocean.polynomials.semi_integer import are_valid_states


@pytest.mark.parametrize("width", range(10))
@pytest.mark.parametrize(("name", "cap"), [*((name, None) for name in ENCODINGS), ("bounded", 3)])
def test_valid_states_reach_exactly_the_range(name, cap, width):
    encoding = ENCODINGS[name]
    weights = encoding.weights(width, cap)
    assert len(weights) == encoding.count(width, cap) and bool(weights) == bool(width)
    reached = set()
    for bits in itertools.product([0, 1], repeat=len(weights)):
        terms = encoding.rule(range(len(bits)))
        cost = sum(bias * all(bits[k] for k in term) for term, bias in terms)
        assert cost >= 0 and (
            not bits or (cost == 0) == are_valid_states(name, np.array([bits]))[0]
        )
        if cost == 0:
            reached.add(sum(itertools.compress(weights, bits)))
    assert reached == set(range(width + 1))


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, (1, 2, 4, 8, 5)),
        ({"encoding": "bounded", "cap": 6}, (1, 2, 4, 6, 6, 1)),
        ({"encoding": "bounded"}, (1, 2, 4, 4, 4, 4, 1)),
    ],
)
def test_weights(options, weights):
    assert issp.semi_integer("x", 5, 25, **options).weights == weights


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_semi_integer_is_zero_or_in_its_interval(encoding):
    x = issp.semi_integer("x", 5, 9, encoding=encoding)
    samples = dimod.ExactSolver().sample(x.penalty())
    values, energies = x.read(samples), samples.record.energy
    assert set(values[energies == 0].tolist()) == {0, 5, 6, 7, 8, 9}
    assert (energies[energies != 0] >= 1).all()
    assert (x.value().energies(samples) == values).all()
    assert (x.selected().energies(samples) == (values > 0))[energies == 0].all()
    assert (x.read(samples.change_vartype("SPIN", inplace=False)) == values).all()


def test_bad_semi_integers():
    with pytest.raises(issp.ModelTooLargeError, match="1,000,000,001 variables"):
        issp.semi_integer("x", 0, 10**9, encoding="unary")
    with pytest.raises(issp.InputError, match="above upper"):
        issp.semi_integer("x", 2, 1)
    with pytest.raises(issp.InputError, match=r"no variable 'x\.select\.0'"):
        issp.semi_integer("x", 1, 1).read({"y": 1})


def test_the_size_limit_is_on_the_width_not_the_bounds():
    assert issp.semi_integer("x", 10**9, 10**9 + 3, encoding="unary").weights == (1, 1, 1)
