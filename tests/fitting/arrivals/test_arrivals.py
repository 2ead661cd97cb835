import numpy as np
import pandas as pd
import pytest

import relmodel as rm
from case_studies.arrivals import branching
from tests.oracles import close

SWITCHING = np.array([[0.8, 0.15, 0.05], [0.1, 0.6, 0.3], [0.3, 0.1, 0.6]])
TRUTH = branching([3, 2, 1], [0.3, 2.0, 20.0], SWITCHING)
GAPS = TRUTH.simulate(9001, seed=1)


@pytest.fixture(scope="module")
def start():
    return rm.fit_arrivals(GAPS[:300], [3, 2, 1], max_iterations=0)


@pytest.mark.parametrize("partitions", [None, 1, 7, 200, 10**6])
@pytest.mark.parametrize("cache", [True, False])
@pytest.mark.parametrize("algorithm", ["one-pass", "two-pass", "three-pass"])
def test_every_variant_is_the_serial_algorithm(start, algorithm, cache, partitions):
    gaps, options = np.append(GAPS, [0.0, 1e5, 1e-12]), {"start": start, "max_iterations": 3}
    fit = rm.fit_arrivals(gaps, algorithm=algorithm, cache=cache, partitions=partitions, **options)
    serial = rm.fit_arrivals(gaps, algorithm="serial", **options)
    assert fit.history == close(serial.history, 1e-11)
    assert fit.rates == close(serial.rates, 1e-9)


@pytest.mark.filterwarnings("ignore:the fitted mean gap")
def test_branches_that_never_forget():
    gaps = branching([1, 1], [1.0, 1.1], np.array([[0.9999, 0.0001], [0.0001, 0.9999]])).simulate(70_000, seed=1)
    start = rm.fit_arrivals(np.append(gaps[:3000], 30 * gaps[:3000]), [1, 1], max_iterations=20)
    fits = [rm.fit_arrivals(gaps, start=start, max_iterations=8, algorithm=each) for each in (None, "serial")]
    assert fits[0].history == close(fits[1].history, 1e-11)


def test_the_likelihood_is_the_process_s_and_rises(start):
    fit = rm.fit_arrivals(GAPS, start=start)
    assert fit.converged
    assert fit.loglik == close(fit.process.loglik(GAPS), 1e-10)
    # Only the first gap depends on the start vector, which EM does not maximise.
    assert np.diff(fit.history).min() > -1e-3
    assert fit.loglik > TRUTH.loglik(GAPS)


def test_a_stationary_process_is_recovered():
    fit = rm.fit_arrivals(TRUTH.simulate(300_000, seed=2), [3, 2, 1])
    assert fit.rates == close([0.3, 2, 20], 0.02)
    assert fit.switching == close(SWITCHING, 0.05)
    assert fit.process.autocorrelation([1, 2]) == close(TRUTH.autocorrelation([1, 2]), 0.02)


def test_shapes_are_found():
    assert sorted(rm.fit_arrivals(GAPS).shapes) == sorted(rm.fit_arrivals(GAPS, phases=6).shapes) == [1, 2, 3]


def test_a_transient_process_is_recovered():
    onward = np.array([[0.7, 0.1], [0.3, 0.65]])
    runs = (truth := branching([2, 1], [0.5, 10.0], onward, [0.9, 0.1])).simulate(30_000, seed=3)
    fit = rm.fit_transient_arrivals(runs, [2, 1])
    assert fit.rates == close([0.5, 10], 0.02)
    assert fit.switching == close(onward, 0.04)
    assert fit.process.alpha[0] == close(0.9, 0.01)
    assert fit.loglik == close(fit.process.loglik(runs), 1e-10)
    assert fit.loglik > truth.loglik(runs)
    assert np.diff(fit.history).min() > -1e-6


def test_a_mapped_file_in_little_memory(start, tmp_path, monkeypatch):
    monkeypatch.setattr("relmodel.fitting.arrivals.traces.STRETCH", 2000)
    np.save(tmp_path / "gaps.npy", gaps := GAPS.astype(np.float32))
    mapped = rm.fit_arrivals(np.load(tmp_path / "gaps.npy", mmap_mode="r"), start=start, max_iterations=2, memory=1e4)
    assert mapped.history == close(
        rm.fit_arrivals(gaps, start=start, max_iterations=2, algorithm="serial").history, 1e-11
    )


def test_the_ethernet_trace(public_data):
    gaps = pd.read_csv(public_data / "traces" / "BCpAug89_first1000.csv")["interarrival"]
    assert rm.fit_arrivals(gaps, shapes=[3, 3, 2, 1, 1], max_iterations=100).loglik >= 5194.8


def test_gaps_of_zero_are_noted():
    fit = rm.fit_arrivals(np.round(GAPS[:2000], 1), [2, 1])
    assert "gap(s) of 0 count as 0.05" in repr(fit)
    assert fit.rates.max() < 100


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: rm.fit_arrivals([1, -2, 3], [1]), r"gaps\[1\] is -2.*not in order"),
        (lambda: rm.fit_arrivals([1, np.nan], [1]), r"gaps\[1\] is nan"),
        (lambda: rm.fit_arrivals(GAPS[:8], [3, 2, 1]), "8 gaps are too few"),
        (lambda: rm.fit_arrivals([0, 0]), "none above 0"),
        (lambda: rm.fit_transient_arrivals([[1, 2], []], [1]), r"runs\[1\] is empty"),
        (lambda: rm.fit_transient_arrivals([[1, 2], [3, -1]], [1]), r"runs\[1\]\[1\]"),
    ],
)
def test_bad_traces_are_named(fit, message):
    with pytest.raises(rm.DataError, match=message):
        fit()


def test_a_change_late_in_the_trace_is_seen_and_flagged():
    gaps = np.random.default_rng(0).exponential(np.repeat([1, 1000], [20_000, 2000]))
    with pytest.warns(rm.AccuracyWarning, match="changed for good"):
        assert rm.fit_arrivals(gaps).rates.min() == close(1e-3, 0.1)
