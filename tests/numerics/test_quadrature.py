import numpy as np
import pytest
from scipy import stats

from relmodel.numerics.quadrature import Density
from tests.oracles import close

HISTOGRAM = stats.rv_histogram(([3, 0, 1, 5], [0.0, 1.0, 2.5, 3.0, 7.0]), density=False)


@pytest.mark.parametrize(
    "law",
    [stats.weibull_min(0.3), stats.lognorm(0.01, scale=1e9), stats.beta(0.7, 2), stats.lomax(4), HISTOGRAM],
    ids=["singular", "narrow", "bounded", "heavy", "jumps"],
)
def test_the_rule_gives_mass_and_mean(law):
    density = Density(law.logpdf, law.support(), (law.ppf(1e-13), law.isf(1e-13)))
    rule = density.rule(density.settled_step())
    assert [rule.weights.sum(), rule.weights @ rule.nodes] == close([1, law.mean()], 1e-9)


def test_jumps_are_found():
    with np.errstate(divide="ignore"):
        assert Density(HISTOGRAM.logpdf, (0, 7), (1e-9, 7)).breaks == close([0, 1, 2.5, 3, 7], 1e-13)
