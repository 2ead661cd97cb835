"""A law says itself whether it is exponential, and every model believes only that."""

import pytest
from scipy import stats

import relmodel as rm
from relmodel.distributions.adapters import as_distribution
from tests.oracles import close

OF_MEAN_4 = {
    "weibull": lambda: rm.Weibull(shape=1, scale=4),
    "gamma": lambda: rm.Gamma(shape=1, scale=4),
    "equal branches": lambda: rm.HyperExponential([0.3, 0.7], [0.25, 0.25]),
    "last phase only": lambda: rm.CF1([0, 1], [0.1, 0.25]),
    "scipy expon": lambda: stats.expon(scale=4),
    "scipy gamma": lambda: stats.gamma(1, scale=4),
    "scipy weibull": lambda: stats.weibull_min(1, 0, 4),
    "scipy chi2": lambda: stats.chi2(2, scale=2),
    "newer scipy": lambda: 4 * stats.make_distribution(stats.expon)(),
}
OTHERS = {
    "pareto": rm.GrowthModel(10, "pareto", a=1, c=1).distribution,
    "nearly": rm.Weibull(shape=1 + 1e-9, scale=4),
    "mass at zero": rm.PhaseType([0.5], [[-1.0]]),
    "erlang": rm.Erlang(2, rate=1),
    "delayed": stats.expon(1e-9, 4),
    "truncated": stats.truncexpon(50),
    "scipy nearly": stats.weibull_min(1 + 1e-9),
    "lomax": stats.lomax(1),
    "light lomax": stats.lomax(1e9, scale=1e9),
}


@pytest.mark.parametrize("name", OF_MEAN_4)
def test_exponential_laws_give_their_rate(name):
    assert as_distribution(OF_MEAN_4[name](), "the law")._exponential_rate == close(0.25, 1e-15)


@pytest.mark.parametrize("name", OTHERS)
def test_other_laws_give_none(name):
    assert as_distribution(OTHERS[name], "the law")._exponential_rate is None


@pytest.mark.parametrize("time", [0.01, 1, 300])
def test_a_shape_of_one_makes_no_exponential(time):
    model = rm.MRGP([("up", "down", rm.Timer(OTHERS["pareto"]))], initial="up", down=["down"])
    assert model.unreliability(time) == close(time / (1 + time), 1e-4)
    assert model.reliability(time) == close(1 / (1 + time), 1e-4)


@pytest.mark.parametrize("name", OF_MEAN_4)
def test_like_parts_of_any_exponential_law_are_lumped(name):
    def six_of_eight(life):
        parts = [rm.Component(f"p{k}", failure=life(), repair=rm.LogNormal(mean=0.1, cv2=1)) for k in range(8)]
        return rm.BlockDiagram(rm.KOutOfN(6, *parts), crews=1).solve()

    ours, plain = six_of_eight(OF_MEAN_4[name]), six_of_eight(lambda: rm.Exponential(mean=4))
    assert ours.states == plain.states
    assert [ours.mttf, ours.steady_unavailability] == close([plain.mttf, plain.steady_unavailability], 1e-12)


def test_repaired_members_of_a_common_cause_may_have_scipy_lives():
    def pair(life):
        parts = [rm.Component(name, failure=life(), repair=rm.Exponential(mean=1)) for name in "ab"]
        return rm.FaultTree(rm.And(*parts), common_causes=[rm.CommonCause("both", parts, beta=0.1)])

    assert pair(OF_MEAN_4["scipy expon"]).mttf() == close(pair(lambda: rm.Exponential(mean=4)).mttf(), 1e-12)
