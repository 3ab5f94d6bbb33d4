"""Tightening a search's bounds now and then, with about as much work as its calls have cost."""

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.schedule import LATTICE_AND_PROOFS, PROOFS, prove
from issp_ocean.classical.state import SearchState
from issp_ocean.sampling.kinds import Kind

# The calls after which it tries, and how many first calls' work a quick sampler has cost by then:
# its later calls take more reads.
_WORK_BY_CALLS = {3: 8, 24: 200, 64: 1000, 256: 4000, 1024: 16_000, 4096: 64_000}
_ALWAYS_QUICK = 24  # intervals
_MAX_BYTES = 2**28


def is_scheduled(
    state: SearchState, kind: Kind, has_neighbourhoods: bool, calls_before: int
) -> bool:
    """Return whether the count of calls has reached a turn for a proof since ``calls_before``."""
    # A quick sampler often reaches the bound sooner than a proof would fail.
    can_wait = kind.is_quick and has_neighbourhoods and len(state.problem) > _ALWAYS_QUICK
    turns = [*_WORK_BY_CALLS] if can_wait else [0, *_WORK_BY_CALLS]
    return any(calls_before < turn <= state.calls for turn in turns)


def tighten(state: SearchState, kind: Kind, deadline: float, has_lattices: bool) -> bool:
    """True if the bounds are now exact. Its answer is thrown away: the sampler must find one."""
    calls, proof = max(1, state.calls), state.copy()
    spent = [work for turn, work in _WORK_BY_CALLS.items() if turn <= calls]
    work = kind.call_work * (max([calls, *spent]) if kind.is_quick else calls)
    prove(proof, Budget(deadline, _MAX_BYTES, work), LATTICE_AND_PROOFS if has_lattices else PROOFS)
    state.closest, state.cost_bound = proof.closest, proof.cost_bound
    return proof.is_solved
