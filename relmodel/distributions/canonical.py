"""Cumani's three canonical forms of an acyclic phase-type law."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from relmodel.distributions import _bidiagonal
from relmodel.distributions.families import CF1, Coxian, in_line
from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import LimitError, ModelError
from relmodel.numerics.chain import Chain, edge_arrays, rate_matrix, strong_components
from relmodel.runtime.arrays import Floats

MOST_PHASES = 5000


def _form_one(law: PhaseType) -> CF1:
    chain, start = law._live.chain, law._live.start
    if law._defective:
        raise ModelError("this law may be infinite, so it has no canonical form.")
    labels = strong_components(chain.rates)
    if labels.max() + 1 < chain.size:
        raise ModelError(
            "this law's phases have a cycle, and only acyclic laws have canonical forms. "
            "rm.approximate gives a CF1 that is close to it."
        )
    if chain.size > MOST_PHASES:
        raise LimitError(
            f"a canonical form of {chain.size:,} phases is past the limit of {MOST_PHASES:,}. "
            "rm.approximate gives a short CF1 that is close to the law."
        )
    order = np.argsort(-labels)
    totals = chain.totals[order]
    moves = sparse.hstack([chain.rates[order][:, order], sparse.csr_array(chain.exits[order, None])])
    shares = sparse.csr_array(sparse.diags_array(1 / totals) @ moves)
    alpha, rates = _bidiagonal.unfold(start[order], *edge_arrays(shares), totals)
    first = int(np.argmax(alpha > 0))
    result = CF1(alpha[first:], rates[first:])
    result._define(result._chain, alpha[first:], law._atom)
    return result


def _form_two(shares: Floats, rates: Floats) -> Chain:
    """The stay at the fastest rate, which every path of form 1 ends with, comes first."""
    phases = len(rates)
    rest = np.arange(1, phases)
    sources, targets = np.concatenate([0 * rest, rest[:-1]]), np.concatenate([rest, rest[1:]])
    flows = np.concatenate([shares[:-1] * rates[-1], rates[:-2]])
    exits = np.zeros(phases)
    exits[-1], exits[0] = rates[max(phases - 2, 0)], shares[-1] * rates[-1]
    return Chain(rate_matrix(phases, sources, targets, flows), exits)


def _form_three(shares: Floats, rates: Floats) -> Chain:
    """Form 1 backwards: a path leaves at the phase at which it entered there."""
    reaching = np.maximum(np.cumsum(shares), 5e-324)[::-1]
    return in_line(rates[:0:-1] * (reaching[1:] / reaching[:-1]), rates[::-1] * (shares[::-1] / reaching))


def canonical(law: PhaseType, form: int) -> PhaseType:
    if isinstance(form, bool) or form not in (1, 2, 3):
        raise ModelError(f"form must be 1, 2 or 3, not {form!r}.")
    one = _form_one(law)
    mass = float(one._alpha.sum())
    if form == 1 or mass == 0:
        return one
    chain = (_form_two if form == 2 else _form_three)(one._alpha / mass, one._rates)
    result = PhaseType.__new__(PhaseType) if form == 2 else Coxian(one._rates[::-1], np.ones(one.phases - 1))
    result._define(chain, np.eye(1, one.phases)[0] * (mass if law._atom else 1.0), law._atom)
    if isinstance(result, Coxian):
        result._onward = np.minimum(chain.rates.diagonal(1) / result._rates[:-1], 1.0)
    return result
