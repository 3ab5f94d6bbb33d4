"""A reader that is given something other than a file's name says what to do."""

import io

import pytest

import issp_ocean as issp


class DataFrame(dict):
    """This stands in for pandas' class, of which the reader knows only the name."""


def test_the_advice_for_a_data_frame_works():
    frame = DataFrame(name=["a", "b"], min=[1.5, 2], max=[3, 4.25])
    with pytest.raises(issp.InputError, match="not a DataFrame") as caught:
        issp.read_problem(frame, 6)
    advice = str(caught.value).partition("Problem: ")[2]
    problem = eval(advice, {"issp": issp, "frame": frame, "target": 6})
    assert problem == issp.Problem([1.5, 2], [3, 4.25], 6, ["a", "b"], step=0.01)


@pytest.mark.parametrize("read", [issp.read_problem, issp.read_solution])
@pytest.mark.parametrize("given", [[[1, 2]], io.StringIO("1,2"), None])
def test_anything_else_is_named(read, given):
    with pytest.raises(issp.InputError, match=f"name of a file, not {type(given).__name__}"):
        read(given)
