import math

import pytest

import relmodel as rm
from case_studies import cluster, request_queue
from tests.oracles import close
from tests.regenerative.models import assert_covers

T = rm.Transition


def test_the_workstation_cluster():
    premium, minimum = cluster.net(2, level=2), cluster.net(2, level=1)
    assert len(premium.state_probabilities()) == 276
    assert premium.availability() == close(0.9999615335623628, 1e-8)
    assert minimum.unavailability(20) == close(2.201599927e-6, 1e-8)
    assert minimum.unreliability(2000) == close(0.001158395575, 1e-8)


def test_two_machines():
    net = rm.PetriNet(
        {"up": 2, "broken": 0},
        [
            T("fail", inputs="up", outputs="broken", rate="rate * up"),
            T("fix", inputs="broken", outputs="up", timer=rm.Weibull(mean=1, cv2=2)),
        ],
        down="up == 0",
        parameters={"rate": 0.1},
    )
    assert [net.unavailability(), net.mttf()] == close([0.02287561226, 67.29159103], 1e-9)
    assert net.unavailability(2) == close(0.0093698864, 1e-4)
    assert net.expected_reward("if(up > 0, 0, 3)") == net.expected_reward({(0, 2): 3}) == close(3 * 0.02287561226, 1e-9)
    assert net.to_networkx().number_of_edges() == 4


def test_weights_priorities_guards_and_inhibitors():
    choices = [
        T("left", inputs="start", outputs="a", weight=1, priority=1),
        T("right", inputs="start", outputs={"b": 2}, weight="3 * start", priority=1),
        T("again", inputs="start", outputs="start", weight=100, priority=1),
        T("outranked", inputs="start", outputs="c", weight=1e9),
        T("barred", inputs="start", outputs="c", priority=2, inhibitors="start"),
        T("guarded", inputs="start", outputs="c", priority=2, guard="a + b > 0 or not start"),
    ]
    net = rm.PetriNet({"start": 1, "a": 0, "b": 0, "c": 0}, choices)
    assert net.state_probabilities(0) == pytest.approx({(0, 1, 0, 0): 0.25, (0, 0, 2, 0): 0.75}, rel=1e-14)


@pytest.mark.parametrize(("resume", "exact"), [(False, math.expm1(2)), (True, 2)])
def test_a_transition_disabled_for_no_time_loses_its_age(resume, exact):
    transitions = [
        T("finish", inputs="job", outputs="done", timer=rm.Timer(rm.Deterministic(2), resume=resume)),
        T("interrupt", inputs="job", outputs="aside", rate=1),
        T("return", inputs="aside", outputs="job", weight=1),
    ]
    net = rm.PetriNet({"job": 1, "aside": 0, "done": 0}, transitions, down="done")
    assert net.mttf() == close(exact, 1e-10)
    assert len(net.state_probabilities()) == 2
    if not resume:
        assert_covers(net.simulate(runs=5000, seed=1), net.solve())


def test_a_number_of_tokens_is_rounded_only_if_nearly_whole():
    net = rm.PetriNet({"p": 100, "q": 0}, [T("t", inputs={"p": 100}, outputs={"q": "0.29 * p"}, rate=1)])
    assert net.expected_reward("q") == 29
    with pytest.raises(rm.ModelError, match="not valid"):
        rm.PetriNet({"p": 1}, [T("t", inputs="p", rate="-p")], down="p == 0").simulate([1])


def test_the_request_queue():
    assert request_queue.net(request_queue.W3, request_queue.W4).mttf() == pytest.approx(3.1842, abs=0.001)


@pytest.mark.parametrize(
    ("transitions", "error", "message"),
    [
        ([T("arrive", outputs="q", rate=1)], rm.LimitError, 'unbounded: the place "q"'),
        ([T("t", inputs="p", outputs="q", weight=1), T("u", inputs="q", outputs="p", weight=1)], rm.ModelError, "loop"),
        ([T("t", inputs="p", outputs="q", rate="1 / q")], rm.ModelError, "inf in the marking {p: 1}"),
        ([T("t", inputs="p", outputs="q", rate="q - 1")], rm.ModelError, "-1 in the marking"),
        ([T("t", inputs="pp", rate=1)], rm.ModelError, 'Did you mean "p"'),
        ([T("t", inputs="p", rate=1, guard="p = 1")], rm.ModelError, 'Compare with "=="'),
        ([T("t", inputs="p", rate=lambda marking: 1)], rm.ModelError, "not a function"),
        ([T("t", inputs={"p": 0.5}, rate=1)], rm.ModelError, "whole number"),
        ([T("t", inputs="p", outputs={"q": "p / 2"}, rate=1)], rm.ModelError, "tokens is not whole"),
        ([T("t", rate=1), T("t", rate=2)], rm.ModelError, "two transitions"),
    ],
)
def test_bad_nets_are_refused(transitions, error, message):
    with pytest.raises(error, match=message):
        rm.PetriNet({"p": 1, "q": 0}, transitions, down="q > 1e9").availability()
