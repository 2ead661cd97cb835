import numpy as np
import pytest

import relmodel as rm
from relmodel.fitting._cf1_kernel import sweep
from relmodel.fitting.compression import compress
from tests.oracles import close, ph_density_and_survival


@pytest.mark.parametrize("decades", [0.1, 1, 8])
@pytest.mark.parametrize("survival", [False, True])
def test_values_and_slopes(decades, survival):
    random = np.random.default_rng(1)
    alpha, rates = random.dirichlet(np.ones(7)), np.sort(10 ** random.uniform(0, decades, 7))
    points = np.geomspace(0.01 / rates[-1], 90 / rates[0], 25)

    def logs(alpha, rates):
        return np.log(ph_density_and_survival(rm.CF1(alpha / 2, rates), points)[survival] * 2)

    found, slopes = sweep(alpha, rates, points, np.full(25, survival))
    assert np.exp(found) == close(np.exp(logs(alpha, rates)), 1e-10)
    for k, step in enumerate(1e-5 * np.eye(7)):
        by_alpha = (logs(alpha * np.exp(step), rates) - logs(alpha * np.exp(-step), rates)) / 2e-5
        by_rate = (logs(alpha, rates * np.exp(step)) - logs(alpha, rates * np.exp(-step))) / 2e-5
        assert np.abs(slopes[:, k] * alpha[k] - by_alpha).max() < 1e-6
        assert np.abs(slopes[:, 7 + k] - by_rate).max() < 1e-5


def test_compression_keeps_the_mean_of_a_smooth_function():
    random = np.random.default_rng(0)
    times, weights = random.lognormal(0, 2, 50_000), random.random(50_000)
    nodes, shares = compress(times, weights, 0.3)
    assert len(nodes) < 300
    assert shares @ np.log1p(nodes) == close(weights @ np.log1p(times), 1e-12)
