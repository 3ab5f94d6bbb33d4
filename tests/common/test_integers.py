import itertools

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from issp_ocean.common.integers import capped_cumsum, count_that_fit, exact_sum, row_sums
from tests.helpers import LIMIT

number = st.integers(0, 9) | st.integers(LIMIT - 9, LIMIT) | st.integers(0, LIMIT)


@example([2**61] * 4, 2**61)
@given(st.lists(number, max_size=12), number)
def test_sums_agree_with_python_integers(values, cap):
    array = np.array(values, dtype=np.int64)
    running = list(itertools.accumulate(values))
    assert exact_sum(array) == sum(values)
    assert row_sums(np.array([array, -array])).tolist() == [sum(values), -sum(values)]
    assert capped_cumsum(array, cap).tolist() == [min(total, cap) for total in running]
    assert count_that_fit(array, cap) == sum(total <= cap for total in running)
