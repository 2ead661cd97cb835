"""Chains with published or high-precision values."""

import networkx as nx
import numpy as np
import pytest

import relmodel as rm
from tests.oracles import close, exact_stationary


def test_stiff_duplex():
    model = rm.CTMC([(2, 1, 2e-9), (1, 2, 1e3), (1, 0, 1e-9)], initial=2, down=[0])
    expected = [7.35758882342263e-25, 1.99799999999401e-21, 1.999999979994e-16]
    assert model.unreliability([1e-3, 1, 1e5]) == close(expected, 1e-11)
    assert model.unavailability([1e-3, 1, 1e5]) == close(expected, 1e-11)
    assert model.lifetime().cdf([1e-3, 1, 1e5]) == close(expected, 1e-11)
    assert model.mttf() == close(5.000000000015e20, 1e-12)


def test_two_processors_with_coverage():
    """Heimann, Mittal and Trivedi 1989, to the digits that they print."""
    g, c = 1 / 5000, 0.9
    edges = [(2, "RC", 2 * c * g), (2, "RB", 2 * (1 - c) * g), ("RC", 1, 120), ("RB", 1, 6)]
    model = rm.CTMC([*edges, (1, 2, 0.25), (1, 0, g), (0, 1, 0.25)], initial=2, down=["RB", 0])
    shares = model.state_probabilities()
    # Each is the published value and its last digit's unit. The fourth is cut, not rounded, from 0.001597426.
    published = [(0.9983916, 1e-7), (2.995e-6, 1e-9), (6.6559e-6, 1e-10), (0.00159742, 1e-8), (1.2779e-6, 1e-10)]
    assert all(abs(share - value) < unit for share, (value, unit) in zip(shares.values(), published, strict=True))
    rates = nx.to_numpy_array(model.to_networkx(), weight="rate")
    assert list(shares.values()) == close(exact_stationary(rates), 1e-14)
    assert round(model.mttf(), 4) == 24857.2173


@pytest.fixture(scope="module")
def cluster():
    """Of the Quantitative Verification Benchmark Set, N = 2. A state is (units up by group, group in repair)."""
    sizes, failures, repairs = (
        (2, 2, 1, 1, 1),
        (1 / 500, 1 / 500, 1 / 4000, 1 / 4000, 1 / 5000),
        (2, 2, 0.25, 0.25, 0.125),
    )
    states, edges = [(sizes, None)], []
    for state in states:
        up, busy = state
        for k, unit in enumerate(np.eye(5, dtype=int)):
            moves = [((tuple(up - unit), busy), up[k] * failures[k])] if up[k] else []
            moves += [((up, k), 10)] if busy is None and up[k] < sizes[k] else []
            moves += [((tuple(up + unit), None), repairs[k])] if busy == k else []
            edges += [(state, target, rate) for target, rate in moves]
            states += [target for target, _ in moves if target not in states]
    assert (len(states), len(edges)) == (276, 1120)

    def at_level(k):
        def serves(left, right, left_switch, right_switch, backbone):
            joined = left_switch and right_switch and backbone
            return left * left_switch >= k or right * right_switch >= k or (joined and left + right >= k)

        return rm.CTMC(edges, initial=states[0], down=[state for state in states if not serves(*state[0])])

    return at_level


def test_workstation_cluster(cluster):
    assert cluster(2).unavailability() == close(1 - 0.9999615335623628, 1e-8)
    assert cluster(1).unavailability(20) == close(2.201599927e-6, 1e-8)
    assert cluster(1).unreliability(2000) == close(0.001158395575, 1e-8)
