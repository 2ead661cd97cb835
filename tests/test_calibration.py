"""A quick part of `make calibrate`, and its references against each other."""

import numpy as np
import pytest

import relmodel as rm
from case_studies.calibration import references, trials
from tests.oracles import close

QUICK = {
    "chains": 3,
    "erlang_spares": 2,
    "early_and_late": 2,
    "alternating": 2,
    "heavy_tails": 3,
    "constant_repairs": 6,
    "constant_lives": 2,
    "in_step": 3,
    "age_replacement": 3,
    "proof_tests": 2,
    "few_with_crews": 1,
}


def test_stated_errors_hold():
    found = [trial for name, count in QUICK.items() for seed in range(count) for trial in trials.trials_of(name, seed)]
    assert len(trials.numerical(found)) >= sum(QUICK.values())
    assert trials.meet_the_target(found), list(trials.tally(found))


@pytest.mark.parametrize(
    ("ratios", "met"), [([0.5] * 19 + [2], True), ([0.5] * 9 + [2], False), ([0] * 99 + [4], False)]
)
def test_the_target(ratios, met):
    assert trials.meet_the_target([trials.Trial("", "a route", 1e-4, ratio) for ratio in ratios]) == met


def test_the_references_agree_where_all_times_are_exponential():
    life, repair = rm.Exponential(mean=1000), rm.Exponential(mean=10)
    queue = references.one_crew(2, 2, 1e-3, repair)
    assert queue.unavailability == close(references.crews_product_form([0.01] * 2, 1, 2), 1e-10)
    assert queue.mttf == close((3e-3 + 0.1) / 2e-6, 1e-10)
    down = references.chain_at([[0, 1e-3], [0.1, 0]], 20)[1]
    assert references.alternating(life, repair, 20) == close(down, 1e-7)
    failed = references.chain_at(np.array([[0, 2e-3, 0], [0.1, 0, 1e-3], [0, 0, 0]]), 500)[2]
    assert references.queue_unreliability([1e-3] * 2, [0.1] * 2, 1, 2, 500) == close(failed, 1e-9)
