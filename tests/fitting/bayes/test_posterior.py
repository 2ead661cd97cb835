import numpy as np
import pytest
from scipy import special, stats

import relmodel as rm
from relmodel.fitting.bayes import diagnostics
from tests.oracles import close

METHODS = ["uniformization", "jump"]
TIMES = rm.CF1([0.3, 0.7], [0.05, 0.5]).rvs(80, random_state=1)
CENSORED = rm.Lifetimes(np.minimum(TIMES, 15), observed=TIMES < 15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("records", [rm.Lifetimes(TIMES[:12]), CENSORED], ids=["exact", "censored"])
def test_one_phase_has_the_conjugate_gamma_posterior(method, records):
    posterior = rm.sample_posterior(records, phases=1, method=method, draws=10_000, seed=1)
    rates, failures = [law.exit_rates[0] for law in posterior._spread(1500)], records.observed.sum()
    prior_time = min(records.times.sum() / failures, np.median(records.times) / np.log(2)) / 4
    exact = stats.gamma(0.5 + failures, scale=1 / (prior_time + records.times.sum()))
    assert stats.kstest(rates, exact.cdf).pvalue > 0.001
    assert posterior.predictive.sf(5) == close((1 + 5 * exact.kwds["scale"]) ** -exact.args[0], 0.03)


def test_the_paper_s_prior_is_on_the_uniformization_rate_and_its_shares():
    # A rate that is a uniform share of an exponential one has the density E1.
    grid, times = np.linspace(1e-4, 1.5, 20_000), TIMES[:12]
    exact = np.cumsum(special.exp1(grid) * grid**12 * np.exp(-grid * times.sum()))
    posterior = rm.sample_posterior(times, phases=1, prior="paper", draws=20_000)
    rates = [law.exit_rates[0] for law in posterior._spread(1000)]
    assert stats.kstest(rates, lambda at: np.interp(at, grid, exact / exact[-1])).pvalue > 0.001


@pytest.mark.parametrize("family", ["cf1", "general"])
def test_the_two_samplers_agree(family):
    runs = [rm.sample_posterior(CENSORED, family=family, method=each, draws=16_000, seed=2) for each in METHODS]
    for name in ("10% quantile", "50% quantile"):
        ours, theirs = (np.quantile(each._quantities[name], [0.1, 0.5, 0.9]) for each in runs)
        assert ours == close(theirs, 0.03)


def test_two_phases_against_importance_sampling_from_the_prior():
    times, random = np.array([0.3, 0.9, 1.1, 2.5, 4.0]), np.random.default_rng(0)
    first, (a, b) = random.random(400_000)[:, None], random.exponential(size=(2, 400_000, 1))
    through = a * b * (np.exp(-a * times) - np.exp(-b * times)) / (b - a)
    weights = (first * through + (1 - first) * b * np.exp(-b * times)).prod(axis=1)
    surviving = first * (b * np.exp(-a) - a * np.exp(-b)) / (b - a) + (1 - first) * np.exp(-b)
    posterior = rm.sample_posterior(times, method="jump", prior="paper", draws=16_000)
    assert np.mean([law.sf(1) for law in posterior._spread(3000)]) == close(
        weights @ surviving[:, 0] / weights.sum(), 0.015
    )


def test_the_default_prior_scales_with_the_data():
    hours, seconds = (rm.sample_posterior(TIMES * unit, draws=4000) for unit in (1, 3600))
    assert np.array(seconds.interval(lambda law: law.mean(), 0.8)) / 3600 == close(
        hours.interval(lambda law: law.mean(), 0.8), 0.05
    )


def test_a_seed_fixes_the_draws_on_any_number_of_workers():
    draws = []
    for count, seed in ((1, 3), (2, 3), (2, 4)):
        with rm.workers(count):
            draws.append(rm.sample_posterior(TIMES, draws=2000, seed=seed)[-1])
    assert draws[0] == draws[1] != draws[2]


def test_chains_that_have_not_mixed_are_flagged():
    with pytest.warns(rm.ConvergenceWarning, match="not mixed"):
        posterior = rm.sample_posterior(TIMES, phases=4, draws=40, warmup=0)
    assert "not mixed" in repr(posterior)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_diagnostics_are_arviz_s():
    arviz = pytest.importorskip("arviz")
    posterior = rm.sample_posterior(TIMES, draws=4000)
    exported, table = posterior.to_arviz(), posterior.diagnostics
    for name in table.index:
        assert table.loc[name, "effective_size"] == close(float(arviz.ess(exported)[name]), 0.1)
        assert table.loc[name, "r_hat"] == close(float(arviz.rhat(exported)[name]), 0.01)
    assert table.loc["50% quantile", "median"] == close(
        np.median([law.ppf(0.5) for law in posterior._spread(500)]), 0.03
    )


def test_geweke_s_score_sees_a_drift():
    noise = np.random.default_rng(0).normal(size=(1, 4000))
    assert abs(diagnostics.geweke(noise)) < 3 < abs(diagnostics.geweke(noise + np.linspace(0, 1, 4000)))


@pytest.mark.parametrize(
    ("records", "message"),
    [
        (rm.Lifetimes.from_intervals([1, 2], [2, 4]), "exact and right-censored"),
        (rm.Lifetimes([1, 2], weights=[0.5, 1]), "whole weights"),
        (rm.Lifetimes([1, 2], observed=[0, 0]), "every unit is censored"),
    ],
)
def test_records_that_the_samplers_cannot_take(records, message):
    with pytest.raises(rm.DataError, match=message):
        rm.sample_posterior(records)
