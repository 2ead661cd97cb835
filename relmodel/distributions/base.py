"""What every law of a non-negative time can do."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeAlias, overload

import numpy as np

from relmodel.errors import ModelError
from relmodel.numerics.quadrature import Density, Piece
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats, Ints, Numbers, Scalar

Whole: TypeAlias = int | np.integer[Any]
Seed: TypeAlias = Whole | Sequence[int] | Ints | np.random.SeedSequence
RandomState: TypeAlias = Seed | np.random.Generator | np.random.BitGenerator | np.random.RandomState | None


def generator(random_state: RandomState) -> np.random.Generator:
    """A generator from any of the things that scipy takes as `random_state`."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ModelError(f"random_state must be a seed of 0 or more or a generator, not {random_state!r}.") from None


class Distribution(ABC):
    """The methods of a frozen scipy distribution, with `hazard` and `mean_residual_life`.

    Arguments are scalars or arrays, and results have their shape. Subclasses supply the private
    twins, which see only flat arrays of finite, non-negative times.
    """

    @overload
    def pdf(self, x: Scalar) -> float: ...
    @overload
    def pdf(self, x: Numbers) -> Floats: ...
    def pdf(self, x: Scalar | Numbers) -> float | Floats:
        """The density. Mass at zero, where there is any, is not part of it."""
        return self._over(x, self._pdf, 0.0, lambda: 0.0)

    @overload
    def logpdf(self, x: Scalar) -> float: ...
    @overload
    def logpdf(self, x: Numbers) -> Floats: ...
    def logpdf(self, x: Scalar | Numbers) -> float | Floats:
        """The logarithm of the density, finite also where the density underflows."""
        return self._over(x, self._logpdf, -math.inf, lambda: -math.inf)

    @overload
    def cdf(self, x: Scalar) -> float: ...
    @overload
    def cdf(self, x: Numbers) -> Floats: ...
    def cdf(self, x: Scalar | Numbers) -> float | Floats:
        """P(X <= x), with all its digits however small it is."""
        return self._over(x, self._cdf, 0.0, lambda: self._ends[0])

    @overload
    def sf(self, x: Scalar) -> float: ...
    @overload
    def sf(self, x: Numbers) -> Floats: ...
    def sf(self, x: Scalar | Numbers) -> float | Floats:
        """P(X > x), with all its digits however small it is."""
        return self._over(x, self._sf, 1.0, lambda: self._ends[1])

    @overload
    def logsf(self, x: Scalar) -> float: ...
    @overload
    def logsf(self, x: Numbers) -> Floats: ...
    def logsf(self, x: Scalar | Numbers) -> float | Floats:
        """The logarithm of P(X > x), finite also where that underflows."""
        return self._over(x, self._logsf, 0.0, lambda: float(np.log(self._ends[1])))

    @overload
    def hazard(self, x: Scalar) -> float: ...
    @overload
    def hazard(self, x: Numbers) -> Floats: ...
    def hazard(self, x: Scalar | Numbers) -> float | Floats:
        """The failure rate at age x; infinite past the end of the support."""
        return self._over(self._age(x), self._hazard, 0.0, lambda: 0.0)

    @overload
    def mean_residual_life(self, x: Scalar) -> float: ...
    @overload
    def mean_residual_life(self, x: Numbers) -> Floats: ...
    def mean_residual_life(self, x: Scalar | Numbers) -> float | Floats:
        """E[X - x | X > x]; zero past the end of the support."""
        ages = self._age(x)
        flat = ages.ravel()
        values = np.full(len(flat), self.mean())
        if self.mean() < math.inf:
            values -= flat
            with np.errstate(all="ignore"):
                values[flat >= 0] = self._mean_residual_life(flat[flat >= 0])
        return checks.shaped(self._no_nan(values, flat), ages)

    @overload
    def ppf(self, q: Scalar) -> float: ...
    @overload
    def ppf(self, q: Numbers) -> Floats: ...
    def ppf(self, q: Scalar | Numbers) -> float | Floats:
        """The least time at which `cdf` reaches q."""
        return self._inverse(q, self._ppf, self.support())

    @overload
    def isf(self, q: Scalar) -> float: ...
    @overload
    def isf(self, q: Numbers) -> Floats: ...
    def isf(self, q: Scalar | Numbers) -> float | Floats:
        """The least time at which `sf` falls to q."""
        return self._inverse(q, self._isf, self.support()[::-1])

    def support(self) -> tuple[float, float]:
        """The shortest and the longest possible time."""
        return 0.0, math.inf

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        second = self.moment(2)
        return max(second - self.mean() ** 2, 0.0) if second < math.inf else math.inf

    def std(self) -> float:
        return math.sqrt(self.var())

    def moment(self, order: int) -> float:
        """E[X ** order]."""
        order = checks.whole("order", order, least=0)
        with np.errstate(over="ignore"):
            return float(self._moment(order)) if order else 1.0

    @overload
    def rvs(self, size: None = None, random_state: RandomState = None) -> float: ...
    @overload
    def rvs(self, size: Whole | Sequence[Whole], random_state: RandomState = None) -> Floats: ...
    def rvs(self, size: Whole | Sequence[Whole] | None = None, random_state: RandomState = None) -> float | Floats:
        """Random times: a float, or an array of the given size."""
        lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(checks.whole("size", length, least=0) for length in lengths)
        return checks.shaped(self._draw(math.prod(shape), generator(random_state)), np.empty(shape))

    def __add__(self, other: Distribution) -> Distribution:
        """The sum of independent times. A class that has a form for some sums gives those, and leaves the rest here."""
        raise ModelError(
            f"+ is exact and takes phase-type laws only, so it cannot add {self!r} and {other!r}. "
            "In place of another law, use rm.approximate(law, phases=...).distribution."
        )

    def __radd__(self, other: Distribution) -> Distribution:
        return self + other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and type(other) is type(self) and other._key() == self._key()

    def __hash__(self) -> int:
        return hash((type(self), self._key()))

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which may be large or hold functions."""
        return {k: v for k, v in vars(self).items() if not isinstance(getattr(type(self), k, None), cached_property)}

    @abstractmethod
    def _key(self) -> Hashable:
        """What two laws of one class have in common if they are equal."""

    @abstractmethod
    def _logpdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _ppf(self, q: Floats) -> Floats: ...

    @abstractmethod
    def _isf(self, q: Floats) -> Floats: ...

    @abstractmethod
    def _moment(self, order: int) -> float: ...

    def _mean_residual_life(self, x: Floats) -> Floats:
        low, high = self.support()
        lives = np.where(x <= low, self.mean() - x, 0.0)
        for k in np.flatnonzero((x > low) & (x < high)):
            piece = Piece(x[k], high, math.log(self.mean()) if high == math.inf else 0.0)
            nodes, lengths = piece.nodes(1 / 256)
            if (surviving := self._sf(x[k : k + 1])[0]) > 1e-250:
                lives[k] = lengths @ self._sf(nodes) / surviving
            else:
                lives[k] = lengths @ np.exp(self._logsf(nodes) - self._logsf(x[k : k + 1]))
        return lives

    def _draw(self, count: int, random: np.random.Generator) -> Floats:
        return np.asarray(self.isf(1 - random.random(count)))

    def _pdf(self, x: Floats) -> Floats:
        return np.exp(self._logpdf(x))

    def _logsf(self, x: Floats) -> Floats:
        failed = self._cdf(x)
        return np.where(failed < 0.5, np.log1p(-failed), np.log(self._sf(x)))

    def _hazard(self, x: Floats) -> Floats:
        surviving = self._logsf(x)
        return np.where(surviving > -np.inf, np.exp(self._logpdf(x) - surviving), np.inf)

    @property
    def _ends(self) -> tuple[float, float]:
        """The probabilities that the time is finite, and that it is not."""
        return 1.0, 0.0

    @property
    def _exponential_rate(self) -> float | None:
        """The failure rate, if it is the same at every age. Only a law that is sure of that says so."""
        return None

    @property
    def _has_steps(self) -> bool:
        """Whether some time after 0 may have a probability of its own."""
        low, high = self.support()
        return low == high > 0

    @cached_property
    def _density(self) -> Density:
        """The density, ready for quadrature."""
        low, high = self.support()
        first, last = self.ppf(1e-13), self.isf(1e-13)
        bulk = max(first, low, 1e-200), min(last, high, 1e200)
        return Density(self.logpdf, (low, high), bulk)

    @staticmethod
    def _age(x: Scalar | Numbers) -> Floats:
        ages = checks.floats("x", x)
        checks.require("x", ages, np.isfinite(ages), "a finite time")
        return ages

    def _over(
        self, x: Scalar | Numbers, inside: Callable[[Floats], Floats], before: float, last: Callable[[], float]
    ) -> float | Floats:
        points = checks.floats("x", x)
        checks.require("x", points, ~np.isnan(points), "a number")
        flat = points.ravel()
        values, usual = np.full(len(flat), before), (flat >= 0) & (flat < np.inf)
        with np.errstate(all="ignore"):
            if usual.any():
                values[usual] = inside(flat[usual] + 0.0)
            if (flat == np.inf).any():
                values[flat == np.inf] = last()
        return checks.shaped(self._no_nan(values, flat), points)

    def _inverse(
        self, q: Scalar | Numbers, inside: Callable[[Floats], Floats], ends: tuple[float, ...]
    ) -> float | Floats:
        levels = checks.floats("q", q)
        checks.require("q", levels, (levels >= 0) & (levels <= 1), "a probability from 0 to 1")
        flat = levels.ravel()
        values, usual = np.where(flat == 0, *ends).astype(float), (flat > 0) & (flat < 1)
        if usual.any():
            with np.errstate(all="ignore"):
                values[usual] = inside(flat[usual])
        return checks.shaped(self._no_nan(values, flat), levels)

    def _no_nan(self, values: Floats, arguments: Floats) -> Floats:
        if np.isnan(values).any():
            raise ModelError(f"{self!r} cannot be evaluated at {arguments[np.isnan(values)][0]:g}.")
        return values
