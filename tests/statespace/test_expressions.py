import pytest

import relmodel as rm
from relmodel.statespace.expressions import evaluate
from tests.oracles import close


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("8 - 2 - 1", 5),
        ("8 / 2 / 2 * rate", 1),
        ("-2^2", -4),
        ("2 ** 3 ^ 2", 512),
        ("2^-1 * (1 + .5)", 0.75),
        ("max(1, sqrt(9), 2) * exp(log(rate))", 1.5),
        ("010", 10),
    ],
)
def test_arithmetic(text, value):
    assert evaluate(text, {"rate": 0.5}) == close(value, 1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rat", 'Did you mean "rate"'),
        ("1/0", "divides by zero"),
        ("0,5", "decimals with a point"),
        ("2 rate", "out of place"),
        ("(1", "ends too soon"),
        ("9^9^9", "range"),
        ("1e-999", "range"),
        ("sqrt(-1)", "no real value"),
        ("__import__('os')", "not a function"),
        ("rate.real", "out of place"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
    ],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(rm.ModelError, match=message):
        evaluate(text, {"rate": 0.5})
