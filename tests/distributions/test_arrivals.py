import math

import mpmath
import numpy as np
import pytest
from scipy import linalg, stats

import relmodel as rm
from tests.oracles import close

D0, D1 = np.array([[-1.1, 0.1], [0.3, -9.3]]), np.array([[0.95, 0.05], [0.5, 8.5]])
BURSTY = rm.ArrivalProcess(D0, D1)
FADING = rm.ArrivalProcess(D0, D1 * [[0.8], [0.95]], [0.2, 0.8])


def test_moments_and_correlations_are_those_of_simulated_gaps():
    gaps = BURSTY.simulate(2_000_000, seed=1)
    assert [BURSTY.mean(), BURSTY.var(), BURSTY.moment(3)] == close([gaps.mean(), gaps.var(), (gaps**3).mean()], 0.03)
    seen = [np.corrcoef(gaps[:-lag], gaps[lag:])[0, 1] for lag in (1, 5)]
    assert BURSTY.autocorrelation([0, 1, 5]) == close([1, *seen], 0.03)
    assert stats.kstest(gaps[::500], BURSTY.marginal().cdf).pvalue > 0.001
    assert (gaps[:10] == BURSTY.simulate(10, seed=1)).all()


@pytest.mark.parametrize("time", [1e-9, 0.7, 1e7])
def test_counts_of_a_modulated_poisson_process(time):
    """The closed form of Heffes and Lucantoni."""
    a, b, slow, fast = 0.2, 0.5, 1.0, 9.0
    process = rm.ArrivalProcess([[-a - slow, a], [b, -b - fast]], np.diag([slow, fast]))
    mean, burst = (b * slow + a * fast) / (a + b) * time, 2 * (fast - slow) ** 2 * a * b / (a + b) ** 3
    assert process.mean_count(time) == close(mean, 1e-9)
    assert process.count_variance(time) == close(mean + burst * (time + math.expm1(-(a + b) * time) / (a + b)), 1e-7)


def test_runs_of_a_transient_process():
    runs = FADING.simulate(200_000, seed=2)
    lengths, by_two = np.array([len(run) for run in runs]), [(np.cumsum(run) < 2).sum() for run in runs[:50_000]]
    assert FADING.mean_run_length() == close(lengths.mean(), 0.01)
    assert FADING.run_length_probability([1, 4]) == close([(lengths == 1).mean(), (lengths == 4).mean()], 0.04)
    assert FADING.run_length_probability(np.arange(600)).sum() == close(1, 1e-12)
    assert [FADING.mean_count(2), FADING.count_variance(2)] == close([np.mean(by_two), np.var(by_two)], 0.03)
    assert FADING.mean_count(1e4) == close(FADING.mean_run_length(), 1e-9)
    pairs = np.vstack([np.column_stack([run[:-1], run[1:]]) for run in runs])
    assert FADING.autocorrelation(1) == close(np.corrcoef(pairs.T)[0, 1], 0.03)


def test_the_likelihood_with_a_gap_far_in_the_tail():
    gaps, row = [0.3, 0.0, 5000.0, 1e-8, 2.0], mpmath.matrix([BURSTY.alpha.tolist()])
    for gap in gaps:
        row = row * mpmath.expm(mpmath.matrix(D0.tolist()) * gap) * mpmath.matrix(D1.tolist())
    assert BURSTY.loglik(gaps) == close(mpmath.log(mpmath.fsum(row)), 1e-11)


def test_the_likelihood_of_runs():
    ends, (a, b) = -(FADING.d0 + FADING.d1).sum(axis=1), (linalg.expm(D0 * gap) for gap in (0.4, 1.5))
    expected = math.log(FADING.alpha @ a @ FADING.d1 @ b @ ends) + math.log(FADING.alpha @ b @ ends)
    assert FADING.loglik([[0.4, 1.5], [1.5]]) == close(expected, 1e-11)


@pytest.mark.parametrize("runs", [0.4, [], [0.4, 1.5], [[0.4], []]])
def test_the_likelihood_of_a_transient_process_needs_whole_runs(runs):
    with pytest.raises(rm.DataError, match="must be a list of one or more"):
        FADING.loglik(runs)


@pytest.mark.parametrize("resume", [False, True])
def test_arrivals_drive_the_failures_of_a_model(resume, tmp_path):
    model = rm.MRGP([("up", "down", rm.Timer(BURSTY, resume=resume)), ("down", "up", 2.0)], initial="up", down=["down"])
    generator = np.block([[D0, D1], [2 * np.eye(2), (not resume) * (D0 + D1) - 2 * np.eye(2)]])
    start = np.append(linalg.null_space((D0 + D1).T)[:, 0], [0, 0])
    assert model.unavailability(1.5) == close((start / start.sum() @ linalg.expm(1.5 * generator))[2:].sum(), 1e-9)
    low, high = model.simulate(1.5, runs=20_000, seed=1).interval("unavailability", 0.999)
    assert low < model.unavailability(1.5) < high
    rm.save(model, tmp_path / "model.yaml")
    assert rm.load(tmp_path / "model.yaml").unavailability(1.5) == close(model.unavailability(1.5), 1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((D0, D1 * 2), "row sum"),
        ((D0, -D1), r"d1\[0, 0\]"),
        ((D0, [[1.0]]), "shape of d0"),
        ((D0, D1 / 2), "needs alpha"),
        (([[-1, 0], [0, 0]], [[0, 1], [0, 0]]), "phase 1 never leads"),
    ],
)
def test_bad_processes_are_named(arguments, message):
    with pytest.raises(rm.ModelError, match=message):
        rm.ArrivalProcess(*arguments)
