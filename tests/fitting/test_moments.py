import math

import numpy as np
import pytest

import relmodel as rm
from tests.oracles import close


def moments_of(law, count=3):
    stays = np.linalg.inv(-law.subgenerator.toarray())
    return [math.factorial(k) * (law.alpha @ np.linalg.matrix_power(stays, k)).sum() for k in range(1, count + 1)]


@pytest.mark.parametrize("cv2", [0.013, 0.1, 1 / 3, 0.4, 0.999, 1, 1.001, 2, 1e4])
def test_two_moments_take_the_fewest_phases(cv2):
    law = rm.match_moments(1e-6, 1e-12 * (1 + cv2))
    assert moments_of(law, 2) == close([1e-6, 1e-12 * (1 + cv2)], 1e-9)
    assert law.phases == (2 if cv2 > 1 else math.ceil(1 / cv2 - 1e-9))


@pytest.mark.parametrize("seed", range(60))
def test_three_moments_of_any_acyclic_law_need_no_more_phases_than_it_has(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 9))
    rates = np.sort(10 ** random.uniform(0, random.choice([0.3, 3]), size))
    given = moments_of(rm.CF1(random.dirichlet(np.full(size, 0.3)), rates))
    law = rm.match_moments(*given)
    assert moments_of(law) == close(given, 1e-7)
    assert law.phases <= size


@pytest.mark.parametrize(("target", "phases"), [(rm.Exponential(mean=3), 1), (rm.Erlang(5, mean=2), 5)])
def test_an_erlang_law_is_matched_by_itself(target, phases):
    law = rm.match_moments(*(given := [target.moment(k) for k in (1, 2, 3)]))
    assert (moments_of(law), law.phases) == (close(given, 1e-7), phases)


@pytest.mark.parametrize("target", [rm.Uniform(0, 1), rm.Uniform(1, 2), rm.Weibull(shape=3, scale=1)])
def test_no_fewer_phases_reach_the_third_moment(target):
    """By the lower bound of Bobbio, Horváth and Telek (2005) on m3 / (m1 m2)."""
    m1, m2, m3 = (target.moment(k) for k in (1, 2, 3))
    ratio, phases = m2 / m1**2, rm.match_moments(m1, m2, m3).phases

    def least(n):
        if ratio > (n + 4) / (n + 1):
            return (n + 1) / n * ratio
        p = (n + 1) * (ratio - 2) / (3 * ratio * (n - 1)) * (-2 * math.sqrt((n + 1) / (4 * n + 4 - 3 * n * ratio)) - 1)
        a = (ratio - 2) / (p * (1 - ratio) + math.sqrt(p * p + p * n * (ratio - 2) / (n - 1)))
        first = ((3 + a) * (n - 1) + 2 * a) / ((n - 1) * (1 + a * p))
        return first - 2 * a * (n + 1) / (2 * (n - 1) + a * p * (n * a + 2 * n - 2))

    # The bound itself is reached only with mass at 0.
    assert least(phases) < m3 / (m1 * m2) * (1 - 1e-12) < least(phases - 1)


@pytest.mark.parametrize(
    ("moments", "error", "message"),
    [
        ((2, 3.9), rm.ModelError, "above m1² = 4"),
        ((1, 2, 3.9), rm.ModelError, "above m2² / m1 = 4"),
        ((-1, 2), rm.ModelError, "m1 must be positive"),
        ((1, 1 + 1e-7), rm.LimitError, "phases"),
        ((1, 2, 4 + 1e-9), rm.LimitError, "close to its bound"),
    ],
)
def test_impossible_moments_are_refused_with_their_bound(moments, error, message):
    with pytest.raises(error, match=message):
        rm.match_moments(*moments)
