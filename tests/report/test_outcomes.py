"""What is shown of a model that comes from Python, with no file and no command."""

import json
import math

import pytest

import relmodel as rm
from relmodel.report.outcomes import Context, Request, outcome_of
from relmodel.report.solve_findings import findings
from relmodel.report.solve_sections import solve_section
from relmodel.report.strict_json import as_json
from relmodel.report.study_findings import add_sensitivity
from tests.oracles import close

PLANT = Context(source="plant", time_unit="h")


def tree(a=0.1, b=0.2):
    return rm.FaultTree(rm.Or(rm.Component("a", probability=a), rm.Component("b", probability=b)))


def test_a_tree_leads_with_its_probability_and_ranks_its_cut_sets():
    outcome = outcome_of(tree(), PLANT, Request())
    sentence, cut_sets, _ = findings(outcome)
    assert sentence == "Probability of the top event: 0.28"
    assert cut_sets.rows == [["b", "0.2"], ["a", "0.1"]]
    document = json.loads(as_json(outcome.as_document()))
    assert (document["probability"], document["mttf"]) == (close(0.28, 1e-14), "inf")


def test_a_section_has_the_figures_and_curves_of_a_chain():
    unit = rm.CTMC([("up", "down", 0.01), ("down", "up", 0.99)], initial="up", down=["down"])
    section = solve_section(outcome_of(unit, PLANT, Request(times=[50])), [])
    assert section.figures["mean time to failure"] == "100 h"
    assert section.figures["probability of a failure by 50 h"] == f"{-math.expm1(-0.5):.4g}"
    assert len(section.plots) == 2


def test_a_table_of_sensitivity_is_shown_and_left_as_it_was():
    outcome, table = outcome_of(tree(), PLANT, Request()), rm.sensitivity(tree, "probability")
    add_sensitivity(outcome, table)
    assert outcome.as_document()["sensitivity"]["a"]["derivative"] == close(0.8, 1e-8)
    assert "note" in table


@pytest.mark.parametrize(
    ("model", "asked", "message"),
    [
        (rm.EventTree(rm.Fork(0.1, works="safe", fails="lost")), Request(runs=10), r"neither simulate\(\)"),
        (rm.CTMC([(0, 1, 1)], initial=0, down=[1]), Request(bounds=True), r"probability_bounds\(\) is for fault trees"),
    ],
)
def test_a_refusal_is_in_pythons_terms(model, asked, message):
    with pytest.raises(rm.ModelError, match=message):
        outcome_of(model, PLANT, asked)
