import pytest

from tests.cli.commands import run, run_json
from tests.formats.open_psa.test_open_psa import ABC, EVENT_TREES, A, B, model
from tests.oracles import close


def example(write, name):
    return write(f"{name}.yaml", run("example", name).stdout)


def test_a_static_model_leads_with_its_probability_and_cut_sets(write):
    path = example(write, "bridge")
    text = run("solve", path).stdout
    assert "Probability of the top event: 0.005219375" in text
    assert "minimal cut sets (4 of 4)" in text
    assert "mean time" not in text
    result = run_json("solve", path, "--set", "q=0.5")
    assert result["probability"] == 0.5
    assert result["cut_sets"][0] == {"events": result["cut_sets"][0]["events"], "probability": 0.25}
    assert result["importance"]["c"]["birnbaum"] == 0.125
    assert run_json("solve", path, "--bounds")["probability_bounds"] == close([0.005219375] * 2, 1e-14)


def test_a_dependent_model_says_what_it_leaves_out(write):
    result = run("solve", example(write, "standby"), "--at", "100")
    assert "Left out: importance" in result.stdout
    assert "unavailability, long run" in result.stdout


def test_rewards_of_a_net(write):
    result = run_json("solve", example(write, "rejuvenation"))
    assert 500 < result["rewards"]["cost"]["steady"] / result["steady_unavailability"] < 5000


def test_open_psa_files_are_one_model_unless_their_names_clash(write):
    tree, data = write("tree.xml", model(f"<or>{A}{B}</or>")), write("data.xml", f"<opsa-mef>{''.join(ABC)}</opsa-mef>")
    assert run_json("solve", tree, data)["probability"] == close(0.28, 1e-15)
    first, second = write("1.xml", model(A, *ABC)), write("2.xml", model(B, *ABC))
    assert [each["probability"] for each in run_json("solve", first, second)] == [0.1, 0.2]


def test_every_top_is_solved(write):
    path = write("m.xml", model(A, *ABC, f'<define-gate name="other">{B}</define-gate>'))
    assert {each["top"]: each["probability"] for each in run_json("solve", path)} == {"top": 0.1, "other": 0.2}
    assert run_json("solve", path, "--top", "other")["probability"] == 0.2


def test_an_event_tree(write):
    path = write("m.xml", model(f"<or>{A}{B}</or>", *ABC).replace("<model-data>", EVENT_TREES))
    assert run_json("solve", path)["sequence_probabilities"] == pytest.approx({"ok": 0.72, "bad": 0.05}, rel=1e-14)
    assert "0.72" in run("solve", path, "--at", "1").stdout
