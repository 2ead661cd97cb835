import os
import subprocess
import sys

import pytest

from tests.cli import commands
from tests.cli.commands import run, run_json
from tests.oracles import close


@pytest.fixture
def example(write):
    return lambda name: commands.example(write, f"{name}.yaml")


def test_every_listed_example_solves(example):
    names = [line.split()[0] for line in run("example").stdout.splitlines()]
    assert "two-machines" in names
    assert [run("solve", example(name)).exit_code for name in names] == [0] * len(names)


def test_json_has_the_fields_of_the_result(example):
    result = run_json("solve", example("two-machines"), "--at", "2,0.5")
    assert result["times"] == [2, 0.5]
    assert result["unavailability"] == close([0.0093698864, 0.0014425916], 1e-4)
    assert [result["steady_unavailability"], result["mttf"]] == close([0.02287561226, 67.29159103], 1e-9)
    assert result["error"]["unavailability"] < 1e-4


def test_parameters_are_set_and_infinity_is_a_string(example):
    assert run_json("solve", example("coverage"), "--set", "failure=0")["mttf"] == "inf"


def test_several_models_give_a_list(example):
    results = run_json("solve", example("coverage"), example("age-replacement"))
    assert [results[0]["mttf"], results[1]["steady_unavailability"]] == close([24857.2173, 0.011555613349767], 1e-8)


def test_simulation(example):
    result = run_json("solve", example("two-machines"), "--simulate", 5000)
    assert result["mttf"] == close(67.29159103, 2 * result["error"]["mttf"])


def test_tables_show_names_as_typed_and_never_round_to_one(write):
    text = run("example", "coverage").stdout.replace("Two processors with", "'[b]<b>pump</b> :smile:' #")
    result = run("solve", write("model.yaml", text), "--at", "1e-9")
    assert "[b]<b>pump</b> :smile:" in result.stdout
    assert "1 - 4e-14" in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", "1,soon"], '"soon"'),
        (["--at", "-1"], '"-1"'),
        (["--set", "failure"], "name=value"),
        (["--set", "failur=1"], 'Did you mean "failure"'),
        (["--set", "failure=-1"], "line 10"),
        (["missing.yaml"], "no such file"),
    ],
)
def test_bad_input_exits_with_2(example, options, message):
    result = run("solve", example("coverage"), *options)
    assert result.exit_code == 2
    assert message in result.stderr


def test_an_unknown_example_exits_with_2():
    result = run("example", "two_machines")
    assert (result.exit_code, result.stdout) == (2, "")
    assert 'Did you mean "two-machines"' in result.stderr


def test_warnings_go_to_standard_error(write):
    path = write("model.yaml", run("example", "coverage").stdout + "tol: 1e-16\n")
    result = run("solve", path)
    assert "warning: the estimated relative error" in result.stderr
    assert "warning:" not in result.stdout


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    script = (
        "from relmodel.cli.terminal import reporting\n"
        "from relmodel.numerics._uniformization import poisson_probability\n"
        "with reporting(): poisson_probability(3, 2.0)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True) for _ in "12"
    ]
    assert "Compiling" in runs[0].stderr
    assert runs[1].stderr == ""
