import pytest

from issp_ocean import generators


@pytest.mark.parametrize("name", ["narrow", "psix", "evenodd", "sparse"])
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
