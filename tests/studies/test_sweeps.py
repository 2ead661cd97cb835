import math

import numpy as np
import pytest
from scipy import integrate, optimize

import relmodel as rm
from tests.oracles import close
from tests.studies.models import duplex

GRID = {"failure": [0.01, 0.02, 0.04], "repair": [1, 2]}


def test_every_combination_is_solved():
    table = rm.sweep(duplex, {"mttf": "mttf", "R": lambda model: model.reliability([1, 2])}, GRID)
    assert list(table) == ["failure", "repair", "mttf", "R[0]", "R[1]", "error", "warning"]
    assert table["mttf"].tolist() == [duplex(a, b).mttf() for a in GRID["failure"] for b in GRID["repair"]]


def test_a_point_that_fails_loses_no_other():
    with pytest.warns(rm.AccuracyWarning, match="1 of 3 points failed"):
        table = rm.sweep(duplex, "mttf", {"failure": [0.1, -1, 0.2]})
    assert table["mttf"].notna().tolist() == [True, False, True]
    assert "must not be negative" in table["error"][1]


def test_an_interrupted_sweep_resumes(tmp_path):
    seen, path = [], tmp_path / "sweep.checkpoint"

    def counted(failure, repair):
        seen.append((failure, repair))
        if len(seen) == 5:
            raise KeyboardInterrupt
        return duplex(failure, repair)

    with pytest.raises(KeyboardInterrupt):
        rm.sweep(counted, "mttf", GRID, checkpoint=path)
    path.write_text(path.read_text() + '{"point": {"failure": 0.04, "rep')
    assert rm.sweep(counted, "mttf", GRID, checkpoint=path).equals(rm.sweep(duplex, "mttf", GRID))
    # One finished point is solved again, to see that the model is still the same.
    assert seen[5:] == [(0.02, 2), (0.04, 1), (0.04, 2)]


def test_another_sweep_s_checkpoint_is_refused_and_kept(tmp_path, write):
    rm.sweep(duplex, "mttf", GRID, checkpoint=(path := tmp_path / "sweep.checkpoint"))
    before = path.read_bytes()
    for model, measure in ((duplex, "availability"), (lambda failure, repair: duplex(failure, repair, 0.5), "mttf")):
        with pytest.raises(rm.ModelError, match="another sweep"):
            rm.sweep(model, measure, GRID, checkpoint=path)
    with pytest.raises(rm.ModelError, match="not a sweep's checkpoint"):
        rm.sweep(duplex, "mttf", GRID, checkpoint=(notes := write("notes.txt", "my notes")))
    assert (path.read_bytes(), notes.read_text()) == (before, "my notes")


def test_local_processes_give_the_serial_result():
    with rm.workers(2):
        spread = rm.sweep(duplex, lambda model: model.unreliability(10), GRID)
    assert spread.equals(rm.sweep(duplex, lambda model: model.unreliability(10), GRID))


def test_the_best_age_of_replacement():
    def unit(age):
        laws = {"repair": rm.Exponential(mean=24), "replacement": rm.Exponential(mean=2)}
        return rm.BlockDiagram(rm.Component("a", failure=rm.Weibull(shape=2.5, scale=1000), replace_at=age, **laws))

    def exact(age):
        down = 24 - 22 * math.exp(-((age / 1000) ** 2.5))
        return down / (down + integrate.quad(lambda t: math.exp(-((t / 1000) ** 2.5)), 0, age)[0])

    best, truth = rm.optimize(unit, "unavailability", {"age": (10, 5000)}), optimize.minimize_scalar(exact, (100, 900))
    assert (best.x, best.value, best.at_bound) == (close(truth.x, 1e-4), close(truth.fun, 1e-9), False)
    edge = rm.optimize(unit, "availability", {"age": (10, 100)}, maximize=True)
    assert (edge.x, edge.at_bound) == (100, True)


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(rm.LimitError, match="points"):
        rm.sweep(duplex, "mttf", {"failure": np.arange(2000), "repair": np.arange(2000)})


def test_an_availability_too_near_one_to_show_its_optimum():
    best = rm.optimize(duplex, "availability", {"failure": 1e-7, "coverage": 1, "repair": (1, 1000)}, maximize=True)
    assert (best.x, best.at_bound) == (1000, True)


def test_an_optimum_at_a_jump_or_beside_failures_is_flagged():
    with pytest.warns(rm.AccuracyWarning, match="abruptly"):
        assert rm.optimize(lambda x: x, lambda x: 2 - x % 0.7, {"x": (0, 1)}).x == close(0.7, 1e-5)
    with pytest.warns(rm.AccuracyWarning, match="could not be tried"):
        assert rm.optimize(duplex, "mttf", {"failure": (-0.5, 1)}).x == 1
