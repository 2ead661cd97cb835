import json

import numpy as np
import pytest

import relmodel as rm
from tests.oracles import close
from tests.regenerative.models import assert_covers

UNIT = """\
relmodel: 1
kind: ctmc
parameters: {failure: 1e-3, repair: 500 * failure}
initial: on
down: [off]
transitions:
  - {from: on, to: off, rate: failure}
  - {from: off, to: on, rate: repair}
"""
TIMED = """\
relmodel: 1
kind: mrgp
timers:
  life: LIFE
  fix: FIX
initial: up
down: [down]
transitions:
  - {from: up, to: down, timer: life}
  - {from: down, to: up, timer: fix}
"""


def timed(life, fix="{exponential: {mean: 1}}"):
    return TIMED.replace("LIFE", life).replace("FIX", fix)


def test_parameters_follow_each_other_and_can_be_set(write):
    path = write("unit.yaml", UNIT)
    assert rm.load(path).unavailability() == close(1 / 501, 1e-14)
    assert rm.load(path, parameters={"failure": 0.2}).mean_down_time() == close(0.01, 1e-14)
    with pytest.raises(rm.ModelError, match='Did you mean "failure"'):
        rm.load(path, parameters={"failur": 0.2})


@pytest.mark.parametrize("name", ["no", "1", "null", "1e3", "2025-01-01"])
def test_names_stay_names(write, name):
    assert list(rm.load(write("unit.yaml", UNIT.replace("off", name))).state_probabilities()) == ["on", name]


def test_json(write):
    edges = [{"from": 0, "to": 1, "rate": 2e-3}, {"from": 1, "to": 0, "rate": "1/2"}]
    content = {"relmodel": 1, "kind": "ctmc", "initial": {"0": 0.5, "1": 0.5}, "down": [1], "transitions": edges}
    assert rm.load(write("unit.json", json.dumps(content, indent="\t"))).mttf() == close(250, 1e-14)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ("{exponential: {rate: 1/4}}", 4),
        ("{erlang: {shape: 3, rate: 2}}", 1.5),
        ("{weibull: {mean: 2, cv2: 2}}", 2),
        ("{lognormal: {mu: 0, sigma: sqrt(2)}}", np.e),
        ("{gamma: {shape: 2.5, scale: 3}}", 7.5),
        ("{uniform: {low: 1, high: 2}}", 1.5),
        ("{deterministic: 500}", 500),
        ("{deterministic: {value: 5}, resume: true}", 5),
        ("{cf1: {alpha: [0.5, 0.5], rates: [1, 2]}}", 1),
        ("{coxian: {rates: [1, 2], continue_probabilities: [0.5]}}", 1.25),
        ("{hyper-exponential: {weights: [0.5, 0.5], rates: [1, 2]}}", 0.75),
        ("{hyper-erlang: {weights: [0.5, 0.5], shapes: [1, 4], rates: [1, 2]}}", 1.5),
        ("{phase-type: {alpha: [1, 0], subgenerator: [[-1, 1], [0, -2]]}}", 1.5),
    ],
)
def test_every_law(write, law, mean):
    assert rm.load(write("unit.yaml", timed(law))).mttf() == close(mean, 1e-10)


def test_records_are_found_beside_the_file(write):
    write("plant/data/lives.csv", "time,failed\n10,0\n20,0\n30,0\n40,0\n50,1\n")
    path = write("plant/unit.yaml", timed("{fit: {file: data/lives.csv, phases: 1}}"))
    assert rm.load(path).unavailability() == close(1 / 151, 1e-12)


def test_from_records_to_availability_agrees_with_simulation(write):
    write("lives.csv", "\n".join(map(str, rm.Weibull(shape=2, scale=20).rvs(200, random_state=0))))
    write("repairs.csv", "\n".join(map(str, rm.LogNormal(mean=2, cv2=3).rvs(200, random_state=1))))
    model = rm.load(write("unit.yaml", timed("{fit: {file: lives.csv}}", "{fit: {file: repairs.csv, phases: 3}}")))
    assert_covers(model.simulate([5, 50], runs=20_000, seed=1), model.solve([5, 50]))


@pytest.mark.parametrize("phases", ["", ", phases: 3"])
def test_from_public_records_to_availability_agrees_with_simulation(write, public_data, phases):
    files = (json.dumps(str(public_data / "lifetimes" / name)) for name in ("automotive.csv", "aircondit.csv"))
    model = rm.load(write("unit.yaml", timed(*(f"{{fit: {{file: {file}{phases}}}}}" for file in files))))
    assert_covers(model.simulate([2e4, 2e5], runs=200_000, seed=1), model.solve([2e4, 2e5]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (UNIT.replace("[off]", "[of]"), 'line 5.*Did you mean "off"'),
        (UNIT.replace("initial: on", "initial: onn"), 'line 4.*Did you mean "on"'),
        (UNIT.replace("transitions", "transtions"), 'line 6.*Did you mean "transitions"'),
        (UNIT.replace("rate: repair", "rat: repair"), 'line 8.*Did you mean "rate"'),
        (UNIT.replace("rate: repair", "rate: -1"), "line 8.*negative"),
        (UNIT.replace("rate: repair", "rate: repar"), 'line 8.*Did you mean "repair"'),
        (UNIT.replace("rate: repair", "rate: .nan"), "line 8.*not a number"),
        (UNIT.replace("rate: repair", "timer: fix"), "line 8.*mrgp"),
        (UNIT + "down: [on]\n", 'line 9.*"down" is given twice, first on line 5'),
        (UNIT.replace("1e-3", "repair"), "line 3.*defined by each other"),
        (UNIT.replace("relmodel: 1", "relmodel: 2"), "line 1.*version"),
        (UNIT.replace("relmodel: 1\n", ""), '"relmodel" is missing'),
        (UNIT.replace("ctmc", "cmtc"), 'line 2.*Did you mean "ctmc"'),
        (UNIT.replace("[off]", "[off"), "not valid YAML"),
        (UNIT.replace("1e-3", "!!python/name:os.getcwd x"), "line 3.*tag"),
        ("", "not a model file"),
        (timed("{weibul: {mean: 1, cv2: 2}}"), 'line 4.*Did you mean "weibull"'),
        (timed("{weibull: {mean: 1, cv: 2}}"), 'line 4.*Did you mean "cv2"'),
        (timed("{weibull: {mean: 1}}"), "line 4.*shape= or cv2="),
        (timed("{deterministic: 1}").replace("timer: fix", "timer: fixx"), 'line 10.*Did you mean "fix"'),
    ],
)
def test_a_bad_file_is_named_with_its_line(write, content, message):
    with pytest.raises(rm.ModelError, match=rf"unit\.yaml.*{message}"):
        rm.load(write("unit.yaml", content))


def test_bad_records_name_both_files(write):
    write("lives.csv", "time\n3\nsoon\n")
    with pytest.raises(rm.DataError, match=r"unit\.yaml, line 4.*lives\.csv, line 3"):
        rm.load(write("unit.yaml", timed("{fit: {file: lives.csv}}")))


def test_a_state_misspelt_in_a_transition_warns(write):
    content = UNIT.replace("to: on", "to: On")
    with pytest.warns(UserWarning, match='line 8.*"On" is named only here'):
        rm.load(write("unit.yaml", content))


def test_aliases_cannot_blow_up(write):
    levels = [f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]" for k in range(1, 12)]
    with pytest.raises(rm.LimitError, match="aliases"):
        rm.load(write("unit.yaml", "\n".join(["a0: &a0 [1]", *levels])))
