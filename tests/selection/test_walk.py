import itertools

import numpy as np
from hypothesis import assume, given

import issp_ocean as issp
from issp_ocean.selection.bounds import reduce
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.walk import Walk
from tests.helpers import any_problem, intervals, total_of


@given(any_problem)
def test_cores_are_disjoint_moves_with_exact_spans(problem):
    problem = reduce(problem).problem
    assume(len(problem))
    rng = np.random.default_rng(0)
    walk = Walk(problem, greedy(problem), rng)
    for _ in range(14):  # long enough to be kicked
        core = walk.next_core(4, 8)
        toggled = np.concatenate(core.moves).tolist()
        assert len(core.moves) <= 4 and len(set(toggled)) == len(toggled)
        rows = rng.random((2, len(core.moves))) < 0.5
        for row, low, high in zip(rows, *core.spans(rows), strict=True):
            chosen = list(itertools.compress(intervals(problem), core.apply(walk.selected, row)))
            assert (low, high) == (sum(x for x, _ in chosen), sum(x for _, x in chosen))
        before = walk.total
        assert walk.take(core, rows) == (walk.total > before)
        assert before <= walk.total == total_of(problem, walk.best)


def test_a_few_selected_among_many_still_get_swapped():
    problem = issp.generators.narrow(50_000, width=0, seed=0).with_target(10**6 + 1)
    start = np.isin(problem.lower, np.sort(problem.lower)[[20_000, 20_001]])
    core = Walk(problem, start, np.random.default_rng(0)).next_core(8, 8)
    assert start[np.concatenate(core.moves)].any()


def test_no_move_made_is_no_improvement():
    problem = issp.generators.sparse(50, seed=0)
    start = np.arange(50) < 3  # nearly any interval could be added
    walk = Walk(problem, start, np.random.default_rng(0))
    for _ in range(100):
        core = walk.next_core(8, 8)
        assert not walk.take(core, np.zeros((1, len(core.moves)), dtype=bool))
