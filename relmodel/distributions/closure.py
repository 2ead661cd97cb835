"""Sums, mixtures, minima and maxima of independent phase-type times, exact and sparse."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relmodel.distributions.adapters import as_distribution
from relmodel.distributions.base import Distribution
from relmodel.distributions.phase_type import PhaseType
from relmodel.distributions.representation import WAY_ROUND, Representation, earlier, later, mixed, total
from relmodel.errors import ModelError
from relmodel.numerics.chain import check_size
from relmodel.runtime import checks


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


def _check_product(what: str, parts: Sequence[PhaseType], done: int) -> None:
    """`done` is 1 where a part that has ended is a further phase of it."""
    states = math.prod(float(law.phases + done) for law in parts)
    moves = sum(
        (law._chain.rates.nnz + done * np.count_nonzero(law._chain.exits)) / (law.phases + done) for law in parts
    )
    check_size(what, states, states * moves, WAY_ROUND)


def _combined(rule: Callable[[Representation, Representation], Representation], laws: Sequence[PhaseType]) -> PhaseType:
    return reduce(lambda first, second: PhaseType._of(*rule(first._representation, second._representation)), laws)


def convolve(*laws: Distribution) -> PhaseType:
    """The sum of independent times, as of steps done in turn. It is exact, and `a + b` gives the same.

    Parameters
    ----------
    *laws
        One or more phase-type laws. In place of another law, give `rm.approximate(law).distribution`.

    Examples
    --------
    >>> a, b = rm.Exponential(mean=10), rm.Exponential(mean=40)
    >>> round(rm.convolve(a, b).mean(), 6)
    50.0
    """
    return _combined(total, _phase_types("convolve", laws))


def minimum(*laws: Distribution) -> PhaseType:
    """The earliest of independent times, as of units in series. It is exact, and the numbers of phases multiply.

    Parameters
    ----------
    *laws
        One or more phase-type laws. In place of another law, give `rm.approximate(law).distribution`.

    Examples
    --------
    >>> a, b = rm.Exponential(mean=10), rm.Exponential(mean=40)
    >>> round(rm.minimum(a, b).mean(), 6)  # 1 / (1/10 + 1/40)
    8.0
    """
    parts = _phase_types("minimum", laws)
    _check_product("the minimum", parts, done=0)
    return _combined(earlier, parts)


def maximum(*laws: Distribution) -> PhaseType:
    """The latest of independent times, as of units in parallel. It is exact, and the numbers of phases multiply.

    Parameters
    ----------
    *laws
        One or more phase-type laws. In place of another law, give `rm.approximate(law).distribution`.

    Examples
    --------
    >>> a, b = rm.Exponential(mean=10), rm.Exponential(mean=40)
    >>> round(rm.maximum(a, b).mean(), 6)  # 10 + 40 - 8
    42.0
    """
    parts = _phase_types("maximum", laws)
    _check_product("the maximum", parts, done=1)
    return _combined(later, parts)


def mixture(laws: Iterable[Distribution], weights: ArrayLike) -> PhaseType:
    """One of several times, chosen at random, as of a repair that may be minor or major. It is exact.

    Parameters
    ----------
    laws
        One or more phase-type laws. In place of another law, give `rm.approximate(law).distribution`.
    weights
        The probability of each law. They must sum to 1.

    Examples
    --------
    >>> a, b = rm.Exponential(mean=10), rm.Exponential(mean=40)
    >>> round(rm.mixture([a, b], [0.9, 0.1]).mean(), 6)
    13.0
    """
    if not isinstance(laws, Iterable):
        raise ModelError("mixture takes a list of laws and a list of weights.")
    parts = _phase_types("mixture", laws)
    shares = checks.weights("weights", weights, len(parts))
    return PhaseType._of(*mixed([law._representation for law in parts], shares))
