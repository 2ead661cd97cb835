import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import relmodel as rm
from case_studies import growth_coverage
from relmodel.growth.names import MODELS
from tests.oracles import close

WITH_EXPONENTIAL = ["cf1", "hyper-erlang", "erlang", "gamma", "pareto", "weibull", "gompertz", "hyper-exponential"]
WITH_EXPONENTIAL += ["hypo-exponential", "truncated-logistic", "truncated-normal", "truncated-extreme-value-max"]


def history_of(kind, seed=0):
    random = np.random.default_rng(seed)
    times = np.sort(random.gamma(1.7, 6.0, 120))
    if kind == "times":
        return rm.FaultHistory.from_times(times[times < 25], end=25)
    return rm.FaultHistory.from_counts(np.histogram(times, np.arange(26))[0])


def loglik_of(fit, history, kind):
    if kind == "times":
        return np.log(fit.intensity(history.times[:-1])).sum() - fit.mean_value(history.end)
    return stats.poisson.logpmf(history.counts, np.diff(fit.mean_value(history.times), prepend=0)).sum()


@pytest.mark.parametrize("kind", ["counts", "times"])
@pytest.mark.parametrize("model", MODELS)
def test_the_reported_figures_are_those_of_the_model(model, kind):
    fit = rm.fit_growth(history := history_of(kind), model)
    assert fit.converged
    assert fit.loglik == close(loglik_of(fit, history, kind), 1e-9)
    assert fit.mean_value(history.end) == close(history.faults, 1e-9)
    assert fit.total_faults - fit.remaining_faults == close(history.faults, 1e-7)
    assert fit.aic == close(2 * fit.free_parameters - 2 * fit.loglik, 1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_no_model_that_contains_the_exponential_scores_below_it(seed):
    counts = np.random.default_rng(seed).poisson(12 * np.exp(-np.arange(30) / 12))
    history = rm.FaultHistory.from_counts(counts)
    floor = rm.fit_growth(history, "exponential").loglik
    assert [name for name in WITH_EXPONENTIAL if rm.fit_growth(history, name).loglik < floor - 1e-3] == []


def test_cf1_never_falls_as_phases_are_added():
    history = history_of("counts", 3)
    assert np.diff([rm.fit_growth(history, phases=phases).loglik for phases in range(1, 16)]).min() > -1e-6


@pytest.mark.parametrize("model", ["cf1", "weibull", "truncated-normal"])
def test_the_unit_of_time_does_not_matter(model):
    days = history_of("counts")
    seconds = rm.FaultHistory.from_counts(days.counts, days.times * 86_400)
    assert rm.fit_growth(seconds, model).total_faults == close(rm.fit_growth(days, model).total_faults, 1e-4)


def test_tohma_s_data(public_data):
    history = rm.read_faults(public_data / "faults" / "tohma.csv")
    assert rm.fit_growth(history, "goel-okumoto").loglik == pytest.approx(-359.88, abs=0.005)
    assert rm.fit_growth(history, "inflection-s").loglik == pytest.approx(-317.93, abs=0.005)
    assert rm.fit_growth(history, "inflection-s").mse == close(295.33, 1e-3)
    assert rm.fit_growth(history, "hyper-erlang", phases=20).loglik >= -302.10
    peer = pd.read_csv(public_data / "faults" / "pysrat_tohma_cf1.csv")
    ours = np.array([rm.fit_growth(history, phases=phases).loglik for phases in peer["phases"]])
    assert (ours - peer["loglik"]).min() > -0.05
    assert np.diff(ours).min() > -1e-6


@pytest.mark.filterwarnings("ignore:no growth", "ignore:the trend test")
def test_every_floor_of_pysrat(public_data):
    folder, short = public_data / "faults", []
    for name, rows in pd.read_csv(folder / "pysrat_loglik.csv").groupby("data"):
        history = rm.read_faults(folder / ("" if name == "tohma" else "musa") / f"{name}.csv")
        for model, floor in zip(rows["model"], rows["loglik"], strict=True):
            options = {"model": "cf1", "phases": int(model[4:])} if model.startswith("cf1") else {"model": model}
            short += [(name, model)] * (rm.fit_growth(history, **options).loglik < floor - 0.01)
    assert short == []


@pytest.mark.parametrize("model", MODELS)
def test_counts_that_rise_to_the_last_day(model):
    with pytest.warns(rm.AccuracyWarning, match="no growth.*not determined"):
        fit = rm.fit_growth(rm.FaultHistory.from_counts([1, 2, 2, 4, 5, 7, 8, 11, 12, 15]), model)
    assert not fit.total_determined
    assert fit.interval("remaining_faults")[1] == math.inf
    assert "At least" in fit.summary().splitlines()[0]
    assert math.isfinite(fit.loglik + fit.total_faults)


@pytest.mark.parametrize("model", ["delayed-s", "exponential", "truncated-normal", "cf1"])
def test_a_constant_rate_bounds_no_total(model):
    with pytest.warns(rm.AccuracyWarning, match="no growth"):
        assert not rm.fit_growth(rm.FaultHistory.from_counts([5, 6, 4, 5, 5, 4, 6, 5, 5, 5]), model).total_determined


def test_a_whole_hump_bounds_the_total_though_it_has_no_trend():
    history = rm.FaultHistory.from_counts([0, 2, 8, 20, 31, 30, 21, 7, 2, 0])
    assert history.trend().verdict == "no trend"
    assert rm.fit_growth(history, "inflection-s").total_determined


@pytest.mark.filterwarnings("ignore::relmodel.AccuracyWarning", "ignore::relmodel.ConvergenceWarning")
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "history",
    [
        rm.FaultHistory.from_counts([0, 0, 0, 0, 6, 3, 1, 0, 1, 0]),
        rm.FaultHistory.from_counts([0, 0, 9, 0, 0]),
        rm.FaultHistory.from_counts([4]),
        rm.FaultHistory.from_times([0, 2, 2, 2, 5, 5, 9], end=30),
        rm.FaultHistory.from_times([3, 3, 3]),
    ],
    ids=["leading zeros", "one interval", "one row", "ties", "one time"],
)
def test_awkward_histories_give_no_nan(model, history):
    fit = rm.fit_growth(history, model)
    figures = [fit.loglik, fit.aic, fit.mse, fit.total_faults, fit.remaining_faults, fit.reliability(1)]
    assert np.isfinite(figures).all()
    assert "nan" not in fit.summary()


def test_the_interval_is_where_the_likelihood_ratio_crosses():
    history = history_of("counts")
    found, chances = history.faults, lambda rate: -np.diff(np.exp(-rate * np.append(0, history.times)))

    def best(loglik):
        return -optimize.minimize_scalar(lambda rate: -loglik(rate), bounds=(1e-3, 1), options={"xatol": 1e-12}).fun

    free = best(lambda rate: history.counts @ np.log(found * chances(rate) / chances(rate).sum()))
    fit = rm.fit_growth(history, "exponential")
    ends = [fit._profile.end(side, 0.9) for side in (-1, 1)]
    assert fit.interval("remaining_faults") == tuple(map(round, ends))
    for left in ends:
        total = found + left
        joint = best(
            lambda rate, n=total, k=left: (
                history.counts @ np.log(n * chances(rate)) + k * (math.log(n) - rate * history.end)
            )
        )
        assert 2 * (free + left * math.log(left) - joint) == close(stats.chi2.ppf(0.9, 1), 0.01)


def test_intervals_cover_the_actual_count_at_about_their_level():
    covered = growth_coverage.coverage("exponential", replicates=150)
    assert stats.binomtest(round(150 * covered.share), 150, 0.9).pvalue > 0.01


def test_bootstrap_intervals_are_repeatable_and_hold_the_estimate():
    fit = rm.fit_growth(history_of("counts"), "gamma")
    low, high = fit.interval(lambda model: model.reliability(0.5), resamples=60)
    assert 0 < low < fit.reliability(0.5) < high < 1
    again = rm.fit_growth(history_of("counts"), "gamma")
    assert again.interval("mtbf", resamples=60) == fit.interval("mtbf", resamples=60)


def test_the_comparison_ranks_and_forecasts():
    history = history_of("counts")
    table = rm.compare_growth(history, ["exponential", "gamma", "delayed-s"]).set_index("model")
    assert table["aic"].is_monotonic_increasing
    errors = []
    for days in (12, 17, 22):
        fit = rm.fit_growth(rm.FaultHistory.from_counts(history.counts[:days]), "delayed-s")
        errors.append(np.mean((fit.mean_value(history.times[days:]) - history.cumulative[days:]) ** 2))
    assert table.loc["delayed-s", "forecast_error"] == close(math.sqrt(np.mean(errors)), 1e-6)


def test_one_model_s_failure_does_not_stop_the_table(monkeypatch):
    from relmodel.growth.estimation import Problem

    climb = Problem.climb

    def failing(self, model, *rest):
        if model == "weibull":
            raise rm.DataError("it failed.")
        return climb(self, model, *rest)

    monkeypatch.setattr(Problem, "climb", failing)
    table = rm.compare_growth(history_of("counts"), ["weibull", "exponential"])
    assert table[["model", "note"]].to_numpy().tolist() == [["exponential", ""], ["weibull", "it failed."]]


def test_no_remaining_fault_is_in_the_interval_while_it_is_likely():
    fit = rm.fit_growth(rm.FaultHistory.from_counts([40, 24, 15, 9, 5, 3, 2, 1]), "exponential")
    assert (fit.fault_free_probability > 0.1, fit.interval("remaining_faults")) == (True, (0, 5))
    with pytest.warns(rm.AccuracyWarning, match="far beyond"):
        fit.time_to_reach(intensity=1e-9)
