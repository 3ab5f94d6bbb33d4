"""Dicts whose keys come in different orders, which dimod.as_samples mixes up."""

import itertools

import dimod
import pytest

import issp_ocean as issp

X, Y, Z = map(issp.binary, "xyz")
TOTAL = X + 2 * Y + 4 * Z
STATE = {"x": 1, "y": 0, "z": 0}


def rotations(state):
    items = list(state.items())
    return [dict(items[k:] + items[:k]) for k in range(len(items))]


class Echo(dimod.Sampler):
    """Returns its starting states, as dimod reads them."""

    parameters = property(lambda _: {"initial_states": []})
    properties = property(lambda _: {})

    def sample(self, bqm, initial_states):
        self.seen = dimod.SampleSet.from_samples_bqm(initial_states, bqm)
        return self.seen


@pytest.mark.parametrize("series", [list, tuple, iter])
def test_every_order_of_the_keys_has_the_same_value(series):
    rows = [dict(items) for items in itertools.permutations(STATE.items())]
    assert TOTAL.read(series(rows)).tolist() == [1] * 6
    assert TOTAL.energies(series(rows)).tolist() == [1] * 6


def test_dicts_may_stand_among_labelled_arrays():
    assert TOTAL.read([STATE, ([0, 0, 1], ["y", "z", "x"])]).tolist() == [1, 1]


def test_a_semi_integer_and_the_inverter_read_them():
    n = issp.semi_integer("n", 5, 8)
    state = dict(zip(n.value().variables, [1, 0, 0], strict=True))
    assert n.read(rotations(state)).tolist() == [5] * 3
    _, invert = issp.quadratize(TOTAL)
    assert invert(rotations(STATE)).record.energy.tolist() == [1] * 3


def test_the_composites_start_from_the_states_that_were_given():
    child = dimod.RandomSampler()
    labels = list(range(40))
    ones = dict.fromkeys(labels, 0) | dict.fromkeys(labels[::3], 1)
    distance = sum(1 - issp.binary(v) if ones[v] else issp.binary(v) for v in labels)
    starts = [dict.fromkeys(labels, 0), rotations(ones)[1]]
    found = issp.PolynomialComposite(child).sample_poly(
        distance, initial_states=starts, max_calls=1, seed=1
    )
    assert found.first.sample == ones

    cqm = dimod.CQM()
    cqm.set_objective(sum(1 - dimod.Binary(v) if ones[v] else dimod.Binary(v) for v in labels))
    cqm.add_constraint(sum(dimod.Binaries(labels)) <= 20)
    found = issp.SlackFreeComposite(child).sample_cqm(
        cqm, initial_states=starts, max_calls=1, seed=1, fill=False
    )
    assert found.first.sample == ones


def test_solve_hands_them_to_its_sampler_aligned():
    problem = issp.Problem([5, 7, 11, 17], [5, 7, 11, 17], 21)
    state = {f"issp.window.{k}": int(k == 3) for k in range(4)}
    child = Echo()
    issp.solve(problem, child, formulation="window", initial_states=rotations(state), max_calls=1)
    assert [dict(row) for row in child.seen.samples()] == [state] * 4


def test_a_variable_that_only_some_samples_have_is_named():
    with pytest.raises(issp.InputError, match="only some of the samples have 'w'"):
        TOTAL.read([STATE, STATE | {"w": 1}])


def test_a_whole_row_is_told_to_give_its_sample():
    row = dimod.ExactPolySolver().sample_poly(TOTAL).first
    cqm, invert = issp.poly_to_cqm(TOTAL, [X + Y <= 1])
    for read in TOTAL.read, invert, issp.quadratize(TOTAL)[1], issp.cqm_to_bqm(cqm)[1]:
        with pytest.raises(issp.InputError, match=r"Pass the row's \.sample"):
            read(row)
