"""Each route to the probabilities over time, on the same chains."""

import numpy as np
import pytest
from scipy import linalg, sparse, stats

from relmodel.numerics import squaring, stiff, transient, uniformization
from relmodel.numerics.chain import Chain, rate_matrix
from relmodel.numerics.rewards import Demand, RewardStructure
from tests.oracles import close, exact_probabilities, generator_of, random_rates

ROUTES = {
    "uniformization": uniformization.uniformize,
    "squaring": squaring.square,
    "implicit": lambda rewards, times: stiff.step_through(rewards, times, 1e-10, np.full(len(times), 1e10)),
    "chosen": transient.solve,
}


def independent_parts(failures, repairs):
    """The chain of independent repairable parts, from all up, read for all down."""
    rates = sparse.csr_array((1, 1))
    for failure, repair in zip(failures, repairs, strict=True):
        rates = sparse.kronsum(rates, sparse.csr_array([[0, failure], [repair, 0]]), format="csr")
    size = rates.shape[0]
    return RewardStructure(Chain(rates), np.eye(1, size)[0], np.eye(1, size, size - 1))


def all_down(failures, repairs, times):
    totals = failures + repairs
    return np.prod(failures / totals * -np.expm1(-np.outer(times, totals)), axis=1)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", range(4))
def test_probabilities_and_their_integrals(route, seed):
    random = np.random.default_rng(seed)
    rates, start, times = random_rates(random, 5), random.dirichlet(np.ones(5)), np.array([0.2, 3.0, 50.0])
    curves = ROUTES[route](RewardStructure(Chain(sparse.csr_array(rates)), start, None, integrate=True), times)
    assert curves.values[:, :5] == close([exact_probabilities(rates, start, t) for t in times], 1e-9)
    # Kolmogorov's equation, integrated, and the total time fix the integrals.
    change = curves.values[:, 5:] @ generator_of(rates) + start - curves.values[:, :5]
    assert np.abs(change).max() < 1e-9 * rates.max() * times.max()
    assert curves.values[:, 5:].sum(axis=1) == close(times, 1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_small_stiff_chains_keep_tiny_probabilities(seed):
    rates = random_rates(np.random.default_rng(seed), 6, decades=8, density=0.2)
    start, times = np.eye(6)[0], np.array([1e-12, 1e-4, 1.0, 1e9])
    curves = transient.solve(RewardStructure(Chain(sparse.csr_array(rates)), start, None), times)
    assert curves.values == close([exact_probabilities(rates, start, t) for t in times], 1e-10)


def test_a_large_stiff_chain_takes_implicit_steps_and_states_their_error():
    failures, repairs = np.geomspace(1e-4, 1e5, 11), np.geomspace(1e-1, 1e7, 11)
    times = np.array([0.5, 20.0, 1e4])
    curves = transient.solve(independent_parts(failures, repairs), times, Demand(1e-8))
    errors = np.abs(curves.values[:, 0] / all_down(failures, repairs, times) - 1)
    assert "extrapolated implicit steps" in curves.methods
    assert errors.max() < 1e-7
    assert (errors <= 3 * curves.errors[:, 0]).all()


def test_threads_give_the_values_of_one_thread(monkeypatch):
    failures, repairs, times = np.full(10, 1e-3), np.linspace(0.5, 2, 10), np.array([1e-3, 1.0, 30.0])
    monkeypatch.setattr(uniformization, "ENTRIES_PER_THREAD", 100)
    monkeypatch.setattr(uniformization, "thread_count", lambda: 3)
    curves = uniformization.uniformize(independent_parts(failures, repairs), times)
    assert curves.values[:, 0] == close(all_down(failures, repairs, times), 1e-12)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("by_state", [False, True])
def test_jumps_made_several_at_a_time_on_a_banded_chain(monkeypatch, threads, by_state):
    random = np.random.default_rng(0)
    rates, start = np.triu(np.tril(random_rates(random, 300, 0.5), 3), -3), random.dirichlet(np.ones(300))
    for name, value in {"ENTRIES_PER_THREAD": 100, "NARROWEST_BAND": 1, "thread_count": lambda: threads}.items():
        monkeypatch.setattr(uniformization, name, value)
    rewards = RewardStructure(Chain(sparse.csr_array(rates)), start, None if by_state else random.random((2, 300)))
    assert uniformization._tiling(rewards.chain, threads)[0] > 4
    expected = rewards.of(start @ linalg.expm(generator_of(rates) * 5))
    assert uniformization.uniformize(rewards, np.array([5.0])).values[0] == close(expected, 1e-11)


def test_implicit_steps_do_not_damp_a_lasting_oscillation_in_silence():
    size, time = 400, 400 * 12.25
    ring = Chain(rate_matrix(size, np.arange(size), (np.arange(size) + 1) % size, np.ones(size)))
    first_half = (np.arange(size) < size // 2).astype(float)
    curves = ROUTES["implicit"](RewardStructure(ring, np.eye(1, size)[0], first_half[None]), np.array([time]))
    counts = np.arange(20_000)
    exact = stats.poisson.pmf(counts, time) @ first_half[counts % size]
    assert abs(curves.values[0, 0] / exact - 1) <= max(3 * curves.errors[0, 0], 1e-10)
