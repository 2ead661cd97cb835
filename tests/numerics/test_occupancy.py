import numpy as np
import pytest
from scipy import sparse

from relmodel.numerics import occupancy
from relmodel.numerics.chain import Chain, rate_matrix, strong_components
from relmodel.numerics.elimination import Elimination
from relmodel.numerics.gauss_seidel import GaussSeidel
from tests.oracles import close, exact_stationary, exact_times_before_exit, random_rates


@pytest.mark.parametrize("seed", range(6))
def test_times_before_exit_keep_their_digits_over_many_decades(seed):
    random = np.random.default_rng(seed)
    rates, start = random_rates(random, 9, decades=7, density=0.3), np.eye(9)[0]
    exits = np.eye(9)[-1] * 1e-12
    found = occupancy.time_before_exit(Chain(sparse.csr_array(rates), exits), start)
    assert found.values == close(exact_times_before_exit(rates, exits, start), 1e-13)


@pytest.mark.parametrize("seed", range(6))
def test_long_run_keeps_its_digits_over_many_decades(seed):
    rates = random_rates(np.random.default_rng(seed), 9, decades=7, density=0.3)
    assert occupancy.long_run(Chain(sparse.csr_array(rates)), np.eye(9)[0]).values == close(
        exact_stationary(rates), 1e-13
    )


@pytest.mark.parametrize("density", [0.3, 1.0])
@pytest.mark.parametrize("size", [2, 9, 30])
def test_a_dense_matrix_keeps_its_digits_whatever_its_diagonal(size, density):
    rates = random_rates(np.random.default_rng(size), size, decades=7, density=density)
    assert occupancy.stationary(rates - np.diag(rates.sum(axis=1))) == close(exact_stationary(rates), 1e-13)


def test_a_dense_matrix_may_have_rates_whose_quotient_overflows():
    rates = np.array([[0, 1e-200, 1e-200], [1e200, 0, 1], [1, 1, 0]])
    assert occupancy.stationary(rates)[[0, 2]] == close([1, 0.5e-200], 1e-14)


def test_a_dense_matrix_of_two_closed_classes_depends_on_its_start():
    rates = np.array([[0.0, 1, 3], [0, 0, 0], [0, 0, 0]])
    assert occupancy.stationary(rates, np.eye(3)[0]) == close([0, 1 / 4, 3 / 4], 1e-14)
    assert occupancy.stationary(rates) == close([0, 5 / 12, 7 / 12], 1e-14)


def test_long_run_of_a_long_row_reaches_1e_minus_280():
    size, up = 141, np.arange(140)
    chain = Chain(rate_matrix(size, [*up, *up + 1], [*up + 1, *up], [0.01] * 140 + [1.0] * 140))
    assert occupancy.long_run(chain, np.eye(size)[-1]).values == close(0.99 * 0.01 ** np.arange(size), 1e-12)


def test_the_dense_core_and_the_iteration_agree_with_lapack():
    random = np.random.default_rng(0)
    rates, exits, start = random_rates(random, 400, 1, density=0.05), random.random(400), random.random(400)
    chain, expected = Chain(sparse.csr_array(rates), exits), np.diag(rates.sum(axis=1) + exits) - rates
    expected = np.linalg.solve(expected.T, start)
    assert Elimination.within(chain, work=1e12, entries=10**8, core=400).solve(start) == close(expected, 1e-11)
    assert GaussSeidel(chain).solve(start, np.ones(400), 1e-12, 1e9)[0] == close(expected, 1e-10)


def test_iteration_moves_mass_between_groups_that_are_barely_linked():
    random = np.random.default_rng(1)
    rates = np.kron(np.eye(3), np.ones((5, 5))) * random_rates(random, 15, 0.5, density=1)
    rates[[0, 5, 10], [5, 10, 0]] = 1e-9, 3e-10, 2e-11
    exits, start = np.eye(15)[7] * 1e-13, np.eye(15)[0]
    times, _ = GaussSeidel(Chain(sparse.csr_array(rates), exits)).solve(start, np.ones(15), 1e-12, 1e9)
    assert times == close(exact_times_before_exit(rates, exits, start), 1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_strong_components_are_those_of_scipy_in_topological_order(seed):
    matrix = sparse.csr_array(sparse.random_array((200, 200), density=0.007, rng=seed))
    labels, (count, peer) = strong_components(matrix), sparse.csgraph.connected_components(matrix, connection="strong")
    assert len(set(zip(labels, peer, strict=True))) == labels.max() + 1 == count
    assert (labels[matrix.tocoo().row] >= labels[matrix.tocoo().col]).all()
