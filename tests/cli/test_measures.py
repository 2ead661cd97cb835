"""--measures, --tol and --plain."""

import math

import pytest

import relmodel as rm
from relmodel.measures.solution import FIELDS
from relmodel.regenerative.routes import choice
from relmodel.simulation.route import SimulatedRuns
from relmodel.systems.system import System
from tests.cli.commands import example, run, run_json
from tests.oracles import close

LOST = -math.expm1(-0.1)


@pytest.fixture
def pump(tmp_path):
    part = rm.Component("pump", failure=rm.Exponential(rate=0.01), repair=rm.Exponential(rate=0.09))
    rm.save(rm.FaultTree(part, mission_time=10), path := tmp_path / "pump.yaml")
    return path


@pytest.fixture
def calls(monkeypatch):
    """The options of each call of a system's solve or simulate, with its number of times."""
    seen = []

    def watched(call):
        def method(self, times=(), **options):
            seen.append({"times": len(times), **options})
            return call(self, times, **options)

        return method

    for name in ("solve", "simulate"):
        monkeypatch.setattr(System, name, watched(getattr(System, name)))
    return seen


def test_json_and_tables_have_only_what_is_asked(pump):
    arguments = "solve", pump, "--at", 10, "--measures", "reliability, mttf"
    result = run_json(*arguments)
    assert (result["reliability"], result["mttf"]) == ([close(1 - LOST, 1e-12)], close(100, 1e-9))
    assert result.keys() & {*FIELDS, "probability", "cut_sets", "importance"} == {"reliability", "mttf"}
    text = run(*arguments).stdout
    assert "0.9048" in text
    assert not any(word in text for word in ("availability", "unreliability", "cut set", "Probability"))


def test_nines_are_kept_without_their_complement(pump):
    assert "0.99999999900" in run("solve", pump, "--at", 1e-7, "--measures", "reliability").stdout


@pytest.mark.parametrize("name", ["probability", *FIELDS])
def test_a_report_of_any_one_measure(pump, tmp_path, calls, name):
    result = run("solve", pump, "--at", 10, "--measures", name, "--report", tmp_path / "r.html")
    assert result.exit_code == 0
    assert {tuple(each["measures"]) for each in calls} == {(name,)}
    assert ("mean time to failure" in (tmp_path / "r.html").read_text("utf-8")) == (name == "mttf")


def test_a_report_asks_once_more_and_for_its_curves_alone(pump, tmp_path, calls):
    run("solve", pump, "--at", 10, "--report", tmp_path / "r.html")
    curves = {"times": 101, "measures": ("unavailability", "reliability", "unreliability")}
    assert calls == [{"times": 1, "measures": None}, curves]


def test_a_reward_is_a_measure(write, tmp_path):
    net = """
relmodel: 1
kind: petri_net
places: {up: 1, broken: 0}
transitions:
  fail: {inputs: up, outputs: broken, rate: 1}
  fix: {inputs: broken, outputs: up, rate: 4}
down: up == 0
rewards: {output: 5 * up, loss: broken}
"""
    result = run_json("solve", write("net.yaml", net), "--measures", "output")
    assert result["rewards"] == {"output": {"steady": close(4, 1e-12), "expected": []}}
    assert "mttf" not in result


def test_tol_is_the_models(pump):
    assert "above tol=1e-18" in run("solve", pump, "--tol", 1e-18).stderr


def test_tol_is_the_precision_of_a_simulation(pump, calls):
    result = run_json(
        "solve", pump, "--at", 10, "--measures", "unreliability", "--simulate", 50, "--tol", 0.1, "--plain"
    )
    assert result["error"]["unreliability"] <= 0.1
    assert result["unreliability"] == [close(LOST, 0.2)]
    assert calls[0]["method"] == "plain"


def test_a_simulated_value_of_solve_is_said_to_be(tmp_path, monkeypatch):
    monkeypatch.setattr(choice, "ROUTES", (SimulatedRuns,))
    timer = rm.Timer(rm.Uniform(5, 15))
    rm.save(rm.MRGP([(0, 1, 0.1), (1, 0, timer)], initial=0, down=[1]), path := tmp_path / "unit.yaml")
    result = run("solve", path, "--at", 10, "--measures", "unavailability", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(
        "Found by simulation, with these relative errors: unavailability (" in each for each in (result.stdout, page)
    )
    assert "It was simulated." in page
    assert "simulation" in result.stderr.partition("That was reached by")[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--measures", "mtff"], 'Did you mean "mttf"'),
        (["--measures", ","], "measures is empty"),
        (["--measures", "reliability"], "needs --at"),
        (["--measures", "mttf", "--bounds"], "--bounds bounds no other"),
        (["--tol", "nan"], "--tol takes a relative error"),
        (["--plain"], "needs --simulate RUNS"),
    ],
)
def test_bad_flags_are_refused(pump, flags, message):
    result = run("solve", pump, *flags)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_sweep_takes_measures_and_tol(write):
    arguments = "sweep", example(write, "age-replacement.yaml"), "--vary", "age=500", "--measures"
    assert list(run_json(*arguments, "steady_unavailability")) == ["age", "steady_unavailability", "error", "warning"]
    assert 'Did you mean "mttf"' in run(*arguments, "mtff").stderr
    tree = write("tree.dft", "param r; toplevel A; A lambda=r;")
    table = run_json("sweep", tree, "--vary", "r=0.5", "--measures", "mttf", "--tol", 1e-18)
    assert table["mttf"] == [close(2, 1e-9)]
    assert "above tol=1e-18" in table["warning"][0]
