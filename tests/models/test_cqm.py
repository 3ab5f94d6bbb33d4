"""A problem inside a CQM of the user's own."""

import dimod
import pytest
from hypothesis import given

import issp_ocean as issp
from tests.helpers import every_sample, ruled


@given(ruled(max_size=4, high=9, width=3) | ruled(max_size=4, high=9, width=3, priced=True))
def test_build_cqm_is_add_to_cqm_on_an_empty_model(case):
    problem, cqm = issp.Problem(**case), dimod.CQM()
    issp.add_to_cqm(cqm, problem)
    assert cqm.is_equal(issp.build_cqm(problem))


def test_the_expressions_are_in_the_users_units():
    problem, cqm = issp.Problem([0.5, 1, 2], [1.5, 1.5, 2], 9, step=0.5), dimod.CQM()
    x = issp.add_to_cqm(cqm, problem)
    samples = every_sample(cqm).filter(lambda row: row.is_feasible)
    values = issp.decode(problem, samples).record.sample
    for index in range(3):
        assert (x.amounts[index].energies(samples) == values[:, index] / 2).all()
        assert (x.selected[index].energies(samples) == (values[:, index] > 0)).all()


def test_a_row_that_breaks_the_users_constraint_is_not_feasible():
    problem = issp.Problem([2, 3], [2, 3], 5)
    cqm = issp.build_cqm(problem)
    cqm.add_constraint(dimod.Binary("issp.select.0") + dimod.Binary("issp.select.1") <= 1)
    decoded = issp.decode(problem, samples := every_sample(cqm))
    assert decoded.first.total == 3
    assert sorted(decoded.record.total[decoded.record.is_feasible]) == [0, 2, 3]
    with pytest.warns(issp.InputWarning, match="nothing was repaired"):
        assert issp.decode(problem, samples, repair=True).first.total == 3
    samples.info.clear()
    assert issp.decode(problem, samples).first.total == 3


def test_a_soft_constraint_leaves_a_row_feasible():
    problem, cqm = issp.Problem([2, 3], [2, 3], 5), dimod.CQM()
    x = issp.add_to_cqm(cqm, problem)
    cqm.add_constraint(sum(x.selected) <= 1, weight=0.5)
    assert issp.decode(problem, every_sample(cqm)).first.total == 5


def test_costs_are_in_the_users_units():
    problem, cqm = issp.Problem([1, 1], [1, 1], 1, tolerance=0, fixed_cost=[100, 200]), dimod.CQM()
    x = issp.add_to_cqm(cqm, problem)
    cqm.set_objective(cqm.objective + 10 * x.selected[0])
    feasible = every_sample(cqm).filter(lambda row: row.is_feasible)
    assert sorted(feasible.record.energy) == [110, 200]


def test_two_problems_share_a_cqm_and_a_clash_changes_nothing():
    cqm = dimod.CQM()
    cqm.set_objective(dimod.Binary("mine") + 4)
    first, second = (issp.Problem([2, 3], [2, 4], 6, prefix=name) for name in "ab")
    x, y = issp.add_to_cqm(cqm, first), issp.add_to_cqm(cqm, second)
    for one, other in zip(x.selected, y.selected, strict=True):
        cqm.add_constraint(one + other <= 1)
    assert every_sample(cqm).filter(lambda row: row.is_feasible).first.energy == 4 - 6
    before = str(cqm)
    with pytest.raises(issp.InputError, match=r"already has 'a\.select\.0'.*prefix"):
        issp.add_to_cqm(cqm, issp.Problem([1], [9], 3, prefix="a"))
    assert str(cqm) == before


@pytest.mark.parametrize("costs", [{}, {"unit_cost": [1, 2], "tolerance": 3}])
@pytest.mark.parametrize("fee", [0, 1, 9])
def test_problems_that_share_a_cqm_are_decoded_from_its_one_best_row(costs, fee):
    cqm = dimod.CQM()
    hours = [issp.Problem([2, 3], [2, 4], 4, prefix=name, **costs) for name in "ab"]
    x, y = (issp.add_to_cqm(cqm, hour) for hour in hours)
    cqm.add_constraint(x.selected[1] + y.selected[1] <= 1)
    cqm.set_objective(cqm.objective + fee * x.selected[0] * y.selected[0])
    samples = every_sample(cqm)
    samples = dimod.append_data_vectors(samples, row=range(len(samples)))
    first, second = (issp.decode(hour, samples).first for hour in hours)
    assert first.row == second.row and first.is_feasible
    assert first.model_energy == samples.record.energy[samples.record.is_feasible].min()


@pytest.mark.parametrize("sense", ["at_most", "nearest"])
def test_an_objective_of_the_users_own_decides_the_first_row(sense):
    problem, cqm = issp.Problem([2, 3], [2, 3], 5, sense=sense), dimod.CQM()
    x = issp.add_to_cqm(cqm, problem)
    assert issp.decode(problem, every_sample(cqm), repair=True).first.total == 5
    cqm.set_objective(cqm.objective + 10 * x.selected[1])
    assert issp.decode(problem, every_sample(cqm)).first.total == 2
