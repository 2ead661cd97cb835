import math

import pytest
import sympy

import relmodel as rm
from tests.oracles import close
from tests.studies.models import duplex

f, r, c = sympy.symbols("failure repair coverage")
ONE = 2 * f / r
NONE = (2 * (1 - c) * f + ONE * f) / r
FORMULAS = {
    "unavailability": NONE / (1 + ONE + NONE),
    "availability": (1 + ONE) / (1 + ONE + NONE),
    "mttf": (r + f + 2 * c * f) / (2 * f * (r + f) - 2 * c * f * r),
}


@pytest.mark.parametrize("measure", FORMULAS)
@pytest.mark.parametrize("point", [(1e-9, 1e3, 0.9), (1e3, 1e3, 0.5), (1e-3, 0.5, 0.999), (0.1, 2, 1), (0.1, 2, 0)])
def test_derivatives_are_sympy_s(measure, point):
    exact = dict(zip((f, r, c), map(sympy.Rational, point), strict=True))
    table = rm.sensitivity(duplex, measure, {str(symbol): float(value) for symbol, value in exact.items()})
    level = FORMULAS[measure].subs(exact)
    for symbol, value in exact.items():
        slope, row = FORMULAS[measure].diff(symbol).subs(exact), table.loc[str(symbol)]
        # A slope whose elasticity is lost in the measure's rounding is held to the error that is stated.
        lost = abs(slope * value / min(level, abs(1 - level))) < 1e-8 and value
        assert row["derivative"] == (pytest.approx(float(slope), abs=3 * row["error"]) if lost else close(slope, 1e-6))
        assert row["elasticity"] == close(row["derivative"] * value / level, 1e-9)
    assert table["elasticity"].abs().is_monotonic_decreasing


def test_laws_that_are_not_exponential():
    def part(shape=1.5, scale=100.0, spares=1):
        law = rm.Weibull(shape=shape, scale=scale)
        return rm.BlockDiagram(rm.KOutOfN(spares, rm.Component("a", failure=law)))

    table = rm.sensitivity(part, lambda model: model.reliability(50))
    hazard = 0.5**1.5
    assert table.loc[["shape", "scale"], "elasticity"].tolist() == close(
        [1.5 * hazard * math.log(2), 1.5 * hazard], 1e-7
    )
    assert "whole number" in table.loc["spares", "note"]


def test_the_parameters_of_a_file(write):
    text = "relmodel: 1\nkind: fault_tree\nparameters: {p: 1e-9, q: 3 * p}\ntop: {and: [a, b]}\n"
    file = rm.ModelFile(write("tree.yaml", text + "components: {a: {probability: p}, b: {probability: q}}"))
    assert rm.sensitivity(file, "probability")["elasticity"].to_dict() == {"p": close(2, 1e-8), "q": close(1, 1e-8)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((duplex(), "mttf"), "not a model itself"),
        ((duplex, "mtf"), 'Did you mean "mttf"'),
        ((duplex, "mttf", {"repiar": 1}), 'Did you mean "repair"'),
        ((duplex, "mttf", {"failure": 0}), "infinite"),
        ((duplex, ["mttf", "availability"]), "one number"),
    ],
)
def test_bad_questions_are_named(arguments, message):
    with pytest.raises(rm.ModelError, match=message):
        rm.sensitivity(*arguments)
