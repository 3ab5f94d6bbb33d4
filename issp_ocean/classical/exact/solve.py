"""``solve_exact`` checks its arguments, runs the exact methods and builds the solution."""

import time

from issp_ocean.classical.exact.budget import DEFAULT_MAX_BYTES, Budget
from issp_ocean.classical.exact.schedule import prove
from issp_ocean.classical.state import begin, solution_of, solution_so_far, status_of
from issp_ocean.common.progress_bar import progress_bar as bar_for
from issp_ocean.errors import Interrupted, check_gap, check_positive, check_seconds
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem
from issp_ocean.problem.solution import Solution


def solve_exact(
    problem: Problem,
    max_seconds: float | None = None,
    *,
    max_bytes: float = DEFAULT_MAX_BYTES,
    max_gap: float | None = None,
    progress_bar: bool | None = None,
) -> Solution:
    """Solve a problem with classical exact methods, and no sampler.

    When time or memory runs out, the result is the best feasible solution found, with valid
    bounds and ``optimal`` false.

    The clock is read between steps, so a run can pass ``max_seconds`` by one step. Nearly all
    steps take milliseconds. These cannot be cut short, and can take longer:

    * Making the first answer and the ``Solution``, and any other one pass over the intervals.
    * Finding the Lagrangian bound on a cost, which takes some twenty passes.
    * One sort or pass over a table, which grows with ``max_bytes``.
    * The first reduction of a lattice. For numbers near 1e18 in required groups it takes about
      0.3 seconds, or over a second with python-flint before 0.9.

    Args:
        problem: The problem to solve.
        max_seconds: Start no step after this long. The default is no limit.
        max_bytes: The memory that the solver's tables may take, 1 GiB by default. A few arrays as
            long as the problem come on top.
        max_gap: Stop once the answer is proven to be within this fraction of the best, in its
            total and in any cost. For a plain problem, that takes time polynomial in the number
            of intervals and in ``1 / max_gap``.
        progress_bar: Whether long runs show a bar. The default is to show one on a terminal.

    Returns:
        The best solution found. Its ``optimal`` says whether it is proven to be the best.

    Raises:
        InputError: If an argument is not valid.
        NoSolutionError: If there is no feasible answer, or none was found within the limits.
        Interrupted: On Ctrl-C, with the best solution so far.

    Examples:
        >>> issp.solve_exact(issp.Problem([51, 50, 50], [51, 50, 50], 100)).values
        (0, 50, 50)
    """
    check_problem(problem)
    deadline = time.monotonic() + check_seconds(max_seconds)
    max_bytes = int(check_positive("max_bytes", max_bytes))
    state = begin(problem, check_gap(max_gap))
    with bar_for(state.started, None, progress_bar, lambda: status_of(state)) as show:
        try:
            prove(state, Budget(deadline, max_bytes, on_progress=show))
        except KeyboardInterrupt:
            raise Interrupted(solution_so_far(state, "exact")) from None
    return solution_of(state, "exact")
