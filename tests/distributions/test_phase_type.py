import math

import mpmath
import numpy as np
import pytest
import sympy
from scipy import sparse

import relmodel as rm
from tests.distributions.laws import random_law
from tests.oracles import close, exact_law, exact_matrix, exact_row


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("decades", [1, 4])
def test_density_and_tails_against_high_precision(seed, decades):
    law = random_law(seed, decades=decades, acyclic=seed % 2)
    times = law.mean() * np.array([1e-12, 1e-3, 1, 40])
    density, failed, surviving = zip(*(exact_law(law, t) for t in times), strict=True)
    assert law.pdf(times) == close(density, 1e-10)
    assert law.cdf(times) == close(failed, 1e-10)
    assert law.sf(times) == close(surviving, 1e-10)


@pytest.mark.parametrize("time", [1e3, 1e5, 1e9])
@pytest.mark.parametrize("rates", [[1, 1 + 1e-15, 1 + 2e-15], [1, 2, 4e8]])
def test_logarithms_stay_exact_past_underflow(rates, time):
    law = rm.CF1([0.5, 0.25, 0.25], rates)
    density, _, surviving = exact_law(law, time)
    assert [law.logpdf(time), law.logsf(time)] == close([mpmath.log(density), mpmath.log(surviving)], 1e-11)
    assert law.hazard(time) == close(density / surviving, 1e-9)


def test_early_tail_of_a_long_row():
    law = rm.CF1(np.eye(1, 60)[0], np.ones(60))
    assert law.cdf(1e-3) == close(mpmath.gammainc(60, 0, 1e-3, regularized=True), 1e-11)
    assert law.logpdf(1e-9) == close(59 * math.log(1e-9) - 1e-9 - math.lgamma(60), 1e-12)


def test_subclasses_have_the_stated_matrices():
    assert rm.CF1([0.4, 0.6], [1, 3]).subgenerator.toarray().tolist() == [[-1, 1], [0, -3]]
    coxian = rm.Coxian([4, 3], [0.25])
    assert sparse.issparse(coxian.subgenerator)
    assert coxian.subgenerator.toarray().tolist() == [[-4, 1], [0, -3]]
    assert (coxian.alpha.tolist(), coxian.exit_rates.tolist(), coxian.phases) == ([1, 0], [3, 3], 2)
    assert rm.HyperErlang([0.25, 0.75], [2, 1], [4, 5]).alpha.tolist() == [0.25, 0, 0.75]


def test_missing_alpha_is_mass_at_zero():
    law = rm.PhaseType([0.75], [[-2.0]])
    assert [law.cdf(0), law.sf(1), law.mean(), law.laplace(2)] == close([0.25, 0.75 / math.e**2, 0.375, 0.625], 1e-13)
    assert law.ppf([0.2, 0.625]) == close([0, math.log(2) / 2], 1e-10)
    assert np.mean(law.rvs(10_000, random_state=0) == 0) == close(0.25, 0.06)


@pytest.mark.parametrize("s", [0, 1e-9, 2.5, -0.01, 1 + 3j])
def test_laplace_transform(s):
    law = random_law(3)
    matrix = s * mpmath.eye(4) - exact_matrix(law.subgenerator.toarray(), law.exit_rates)
    expected = (exact_row(law.alpha) * matrix**-1 * exact_row(law.exit_rates).T)[0]
    assert abs(law.laplace(s) / complex(expected) - 1) < 1e-12


def test_laplace_transform_diverges_past_the_decay_rate():
    assert rm.Erlang(2, rate=1).laplace([-1, -3]).tolist() == [math.inf, math.inf]


@pytest.mark.parametrize("form", [1, 2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_canonical_forms_keep_the_law(form, seed):
    law = random_law(seed, size=1 + seed, decades=3, acyclic=True, mass=0.8 if seed % 3 == 2 else 1.0)
    other, times = law.canonical(form=form), law.mean() * np.array([0, 1e-9, 0.1, 1, 30])
    assert other.pdf(times) == close(law.pdf(times), 1e-10)
    assert other.cdf(times) == close(law.cdf(times), 1e-10)


def test_canonical_forms_have_their_patterns():
    law = rm.maximum(rm.Erlang(2, rate=1), rm.HyperExponential([0.5, 0.5], [2, 7]))
    one, two, three = (law.canonical(form) for form in (1, 2, 3))
    assert isinstance(one, rm.CF1)
    assert isinstance(three, rm.Coxian)
    assert (np.diff(three.rates) <= 0).all()
    assert two.alpha[0] == 1
    assert np.count_nonzero(two.exit_rates[1:-1]) == 0
    assert [each.moment(3) for each in (one, two, three)] == close([law.moment(3)] * 3, 1e-12)


def test_a_cycle_has_no_canonical_form():
    with pytest.raises(rm.ModelError, match="cycle"):
        random_law(0).canonical()


@pytest.mark.parametrize(
    "law",
    [
        rm.Erlang(3, rate=0.5),
        rm.CF1([0.2, 0.3, 0.4], [1 / 3, 1 / 3, 2]),
        rm.PhaseType([1, 0], [[-2, 1], [1, -3]]),
        rm.PhaseType([1, 0, 0], [[-1, 1, 0], [0, -1, 1], [0.5, 0, -1]]),
        random_law(2, acyclic=True),
    ],
    ids=repr,
)
def test_formulas_agree_with_the_numbers(law):
    formulas = law.symbolic()
    for name in ("pdf", "cdf", "sf"):
        assert getattr(formulas, name).subs(formulas.t, sympy.Rational(3, 2)).n(30) == close(
            getattr(law, name)(1.5), 1e-12
        )
    assert formulas.laplace.subs(formulas.s, 2) == close(law.laplace(2), 1e-12)


def test_formulas_are_exact():
    formulas = rm.Erlang(2, rate=0.1).symbolic()
    assert sympy.simplify(formulas.sf - (1 + formulas.t / 10) * sympy.exp(-formulas.t / 10)) == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rm.PhaseType([0.7, 0.7], -np.eye(2)), "alpha sums to 1.4"),
        (lambda: rm.PhaseType([1], -np.eye(2)), "alpha has 1 entries"),
        (lambda: rm.PhaseType([1, 0], [[-1, 2], [0, -1]]), r"row sum of subgenerator\[0\]"),
        (lambda: rm.PhaseType([1, 0], [[-1, -1], [0, -1]]), r"subgenerator\[0, 1\]"),
        (lambda: rm.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never leads to absorption"),
        (lambda: rm.PhaseType([1, 0], [[-1, 1]]), "square"),
        (lambda: rm.CF1([1, 0], [2, 1]), "must not fall"),
        (lambda: rm.Coxian([1, 2], [1.2]), r"continue_probabilities\[0\]"),
        (lambda: rm.HyperExponential([0.5, 0.4], [1, 2]), "sum to 1"),
        (lambda: rm.HyperErlang([1], [0], [1]), r"shapes\[0\]"),
    ],
)
def test_bad_matrices_are_named(make, message):
    with pytest.raises(rm.ModelError, match=message):
        make()
