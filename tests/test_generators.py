import collections
import inspect
import math

import numpy as np
import pytest

from issp_ocean import InputError, generators


@pytest.mark.parametrize(
    "name",
    [
        "narrow",
        "psix",
        "evenodd",
        "sparse",
        "two_sizes",
        "three_sizes",
        "jooken",
        "odd_one_out",
        "whole_euros",
        "somatoth",
    ],
)
def test_the_seed_decides(name):
    family = getattr(generators, name)
    assert family(30, seed=1) == family(30, seed=1) != family(30, seed=2)


def test_random_families_match_their_definitions():
    narrow = generators.narrow(2000, width=3, seed=0)
    assert set((narrow.upper - narrow.lower).tolist()) == {0, 1, 2, 3}
    assert 10**5 <= narrow.lower.min() < narrow.lower.max() <= 10**6
    assert narrow.target == narrow.lower.sum() // 3
    assert generators.psix(1000, seed=0).target == 250_000_000
    even = generators.evenodd(1000, seed=0)
    assert (even.target, even.upper.max(), (even.lower % 2).any()) == (250_001, 1000, False)
    sparse = generators.sparse(40, seed=0)
    assert sparse.target == sparse.lower.sum() // 2 > 10**12


def test_fixed_families_match_their_definitions():
    avis, todd = generators.avis(5), generators.todd(3)
    assert (avis.lower.tolist(), avis.target) == ([31, 32, 33, 34, 35], 70)
    assert (todd.upper.tolist(), todd.target) == ([37, 41, 49], 63)


def test_hard_families_match_their_definitions():
    two, three = generators.two_sizes(seed=0), generators.three_sizes(seed=0)
    assert (set(two.lower // 10**12), two.target % 10**12) == ({3, 5}, 5 * 10**11)
    assert (set(three.upper // 10**6), three.target % 10**7) == ({40, 70, 120}, 5 * 10**6)
    hundreds = collections.Counter((generators.jooken(seed=0).lower - 1) // 10**4)
    assert hundreds == {0: 100} | {10**6 // 2**i + 100: 100 for i in range(1, 10)}
    odd, euros = generators.odd_one_out(seed=0), generators.whole_euros(seed=0)
    assert (collections.Counter(odd.lower % 10), odd.target % 10) == ({0: 1000, 3: 1}, 5)
    assert (collections.Counter(euros.lower % 100), euros.target % 100) == ({0: 500, 99: 3}, 50)
    a, b, *rest = (somatoth := generators.somatoth(4, seed=0)).lower.tolist()
    assert (math.gcd(a, b), rest, somatoth.target) == (1, [2 * a, 2 * b], (a - 1) * (b - 1) - 1)


@pytest.mark.parametrize("name", generators.__all__)
@pytest.mark.parametrize("bad", ["many", [1.5], math.nan, math.inf, 1j])
def test_every_argument_is_refused_by_name(name, bad):
    family = getattr(generators, name)
    for argument in inspect.signature(family).parameters:
        with pytest.raises(InputError, match=f"^{argument} must be"):
            family(**{"n": 20, argument: bad})


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("narrow", {"high": 1000}, r"low \(100000\) must not be above high \(1000\)"),
        ("narrow", {"width": -1}, "width must be a whole number of at least 0"),
        ("narrow", {"width": 2.5}, "width must be a whole number"),
        ("narrow", {"high": 10**19}, "high 1000.* is too large"),
        ("narrow", {"low": -(10**19)}, "low -1000.* is too large"),
        ("narrow", {"width": 2**63}, "width .* is too large"),
        ("psix", {"seed": -1}, "seed must be"),
        ("todd", {"n": 52}, "n must be at most 51"),
        ("jooken", {"target": 10**30}, "target .* is too large"),
        ("jooken", {"epsilon": 1e12}, "epsilon, the point .* is too large"),
        ("jooken", {"small_share": 2}, "small_share must be from 0 to 1"),
    ],
)
def test_arguments_out_of_range(name, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(generators, name)(**{"n": 20} | arguments)


def test_numbers_may_be_floats_or_of_numpy():
    assert generators.narrow(9, high=1e9, seed=0) == generators.narrow(9, high=10**9, seed=0)
    assert generators.jooken(target=1e10, seed=0) == generators.jooken(seed=0)
    assert generators.psix(np.int32(5000)).target == 1_250_000_000
    assert generators.evenodd(np.int16(1000)).target == 250_001
    assert len(generators.todd(51)) == 51
