import json
from decimal import Decimal

import dimod
import neal
import openjij
import pytest
from dwave.system.testing import MockDWaveSampler

import issp_ocean as issp
from issp_ocean.cli.main import main
from tests.helpers import ROOT, WORKED

COSTED = issp.Problem([-3, 300], [4, 305], 302, fixed_cost=[0.1, 2], unit_cost=[1, 0.7])
HUGE = issp.Problem([2**62 - 1] * 3, [2**62 - 1] * 3, 2**62 - 1)


def restored(samples):
    return dimod.SampleSet.from_serializable(json.loads(json.dumps(samples.to_serializable())))


@pytest.mark.filterwarnings("ignore::issp_ocean.PrecisionWarning")
@pytest.mark.parametrize("problem", [WORKED, COSTED, HUGE])
def test_decoded_samples_survive_json(problem):
    decoded = issp.decode(problem, dimod.ExactSolver().sample(issp.build_window(problem)))
    for samples in decoded, decoded.lowest(), decoded.filter(lambda row: row.is_feasible):
        again = restored(samples)
        assert (again.record.sample == samples.record.sample).all()
        assert again.record.total.tolist() == samples.record.total.tolist()
        if problem.costs:
            assert [Decimal(str(x)) for x in again.record.cost] == samples.record.cost.tolist()


@pytest.mark.parametrize(
    "sampler",
    [None, MockDWaveSampler(), openjij.SASampler(), issp.SlackFreeComposite(neal.Neal())],
)
def test_a_solutions_samples_survive_json(sampler):
    samples = issp.solve(WORKED, sampler, seed=1, max_calls=2).sampleset
    assert list(restored(samples).samples()) == list(samples.samples())


def test_decode_takes_one_sample():
    best = dimod.ExactSolver().sample(issp.build_window(WORKED)).first.sample
    assert issp.decode(WORKED, best).first.total == 100


def test_write_solution_says_what_to_do_with_a_sample_set(tmp_path):
    with pytest.raises(issp.InputError, match=r"not SampleSet.*to_serializable"):
        issp.write_solution(issp.solve(WORKED, seed=1).sampleset, tmp_path / "out.json")


def test_the_command_line_takes_pythons_spelling(capsys):
    units = str(ROOT / "examples" / "units.csv")
    assert main(["solve", units, "--target", "1", "--sense", "at_least"]) == 0
    assert "Total 14 of" in capsys.readouterr().out
