import dimod

import issp_ocean as issp


def test_figures():
    bqm = dimod.BQM({"a": 0.5, "b": 0}, {"ab": -16}, 1000, "BINARY")
    poly = dimod.BinaryPolynomial({"a": 1, "abc": 8, (): 1000}, "BINARY")
    cqm = issp.build_cqm(issp.Problem([8], [10], 9))
    assert issp.describe(bqm) == issp.ModelSummary(2, 1, 0, 5, True)
    assert issp.describe(poly) == issp.ModelSummary(3, 1, 0, 3, True)
    assert issp.describe(cqm) == issp.ModelSummary(2, 0, 2, 3, True)


def test_exactness_is_of_the_sums():
    def is_exact(*biases):
        return issp.describe(dimod.BQM(dict(enumerate(biases)), {}, 0, "BINARY")).exact

    assert is_exact(2**52, 1, -(2**52)) and is_exact()
    assert not any([is_exact(2**52, 2**52, 1), is_exact(-(2**52), -(2**52), -1), is_exact(0.1, 3)])
