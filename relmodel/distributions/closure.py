"""Sums, mixtures, minima and maxima of independent phase-type times, exact and sparse.

The formulas are those of Okamura and Dohi 2016, eqs. 2.11 to 2.14, with terms for mass at zero.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from relmodel.distributions.adapters import as_distribution
from relmodel.distributions.base import Distribution
from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import ModelError
from relmodel.numerics.chain import Chain, Sparse, check_size
from relmodel.runtime import checks

WAY_ROUND = "Give its parts fewer phases, or shorten partial results with canonical() or rm.approximate."


def _phase_types(operation: str, laws: Iterable[Any]) -> Sequence[PhaseType]:
    checked = []
    for position, given in enumerate(laws, 1):
        law = as_distribution(given, f"law {position} of {operation}")
        if not isinstance(law, PhaseType):
            raise ModelError(
                f"{operation} is exact and takes phase-type laws only, and law {position} is {law!r}. "
                "Use rm.approximate(law, phases=...).distribution in its place."
            )
        checked.append(law)
    if not checked:
        raise ModelError(f"{operation} needs at least one law.")
    return checked


def _kron(first: Any, second: Any) -> Sparse:
    return sparse.kron(sparse.coo_array(first), sparse.coo_array(second), format="csr")


def _side_by_side(first: Chain, second: Chain) -> Sparse:
    """The Kronecker sum: the moves of two chains that run at once."""
    return _kron(first.rates, sparse.eye_array(second.size)) + _kron(sparse.eye_array(first.size), second.rates)


def _assembled(blocks: list[list[Any]], exits: list[Any], alpha: list[Any], atom: float) -> PhaseType:
    rates = sparse.csr_array(sparse.block_array(blocks))
    rates.eliminate_zeros()
    return PhaseType._of(Chain(rates, np.concatenate(exits)), np.concatenate(alpha), atom)


def _sum(first: PhaseType, second: PhaseType) -> PhaseType:
    a, b = first._chain, second._chain
    links = int(np.count_nonzero(a.exits) * np.count_nonzero(second._alpha))
    check_size("the sum", a.size + b.size, a.entries + b.entries + links, WAY_ROUND)
    return _assembled(
        [[a.rates, _kron(a.exits[:, None], second._alpha[None])], [None, b.rates]],
        [a.exits * second._atom, b.exits],
        [first._alpha, first._atom * second._alpha],
        first._atom * second._atom,
    )


def _earlier(first: PhaseType, second: PhaseType) -> PhaseType:
    a, b = first._chain, second._chain
    return _assembled(
        [[_side_by_side(a, b)]],
        [np.add.outer(a.exits, b.exits).ravel()],
        [np.kron(first._alpha, second._alpha)],
        first._atom + float(first._alpha.sum()) * second._atom,
    )


def _later(first: PhaseType, second: PhaseType) -> PhaseType:
    a, b = first._chain, second._chain
    a_ends = _kron(a.exits[:, None], sparse.eye_array(b.size))
    b_ends = _kron(sparse.eye_array(a.size), b.exits[:, None])
    return _assembled(
        [[_side_by_side(a, b), a_ends, b_ends], [None, b.rates, None], [None, None, a.rates]],
        [np.zeros(a.size * b.size), b.exits, a.exits],
        [np.kron(first._alpha, second._alpha), first._atom * second._alpha, second._atom * first._alpha],
        first._atom * second._atom,
    )


def _check_product(what: str, parts: Sequence[PhaseType], done: int) -> None:
    """`done` is 1 where a part that has ended is a further phase of it."""
    states = math.prod(float(law.phases + done) for law in parts)
    moves = sum(
        (law._chain.rates.nnz + done * np.count_nonzero(law._chain.exits)) / (law.phases + done) for law in parts
    )
    check_size(what, states, states * moves, WAY_ROUND)


def convolve(*laws: Distribution) -> PhaseType:
    """The sum of independent times."""
    return reduce(_sum, _phase_types("convolve", laws))


def minimum(*laws: Distribution) -> PhaseType:
    """The earliest of independent times."""
    parts = _phase_types("minimum", laws)
    _check_product("the minimum", parts, done=0)
    return reduce(_earlier, parts)


def maximum(*laws: Distribution) -> PhaseType:
    """The latest of independent times."""
    parts = _phase_types("maximum", laws)
    _check_product("the maximum", parts, done=1)
    return reduce(_later, parts)


def mixture(laws: Iterable[Distribution], weights: ArrayLike) -> PhaseType:
    """One of the times, chosen with the given probabilities."""
    if not isinstance(laws, Iterable):
        raise ModelError("mixture takes a list of laws and a list of weights.")
    parts = _phase_types("mixture", laws)
    shares = checks.weights("weights", weights, len(parts))
    check_size("the mixture", sum(law.phases for law in parts), sum(law._chain.entries for law in parts), WAY_ROUND)
    return _assembled(
        [[sparse.block_diag([law._chain.rates for law in parts])]],
        [law._chain.exits for law in parts],
        [share * law._alpha for share, law in zip(shares, parts, strict=True)],
        float(shares @ [law._atom for law in parts]),
    )
