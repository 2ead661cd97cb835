"""Estimates from runs, and their confidence intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from relmodel.measures.solution import Estimate
from relmodel.runtime.arrays import Floats


@dataclass(frozen=True)
class Proportion:
    """A count among runs, with Clopper and Pearson's interval, which holds for rare events too."""

    hits: Floats
    runs: int

    @property
    def value(self) -> Floats:
        return self.hits / self.runs

    def interval(self, level: float) -> tuple[Floats, Floats]:
        tail, misses = (1 - level) / 2, self.runs - self.hits
        low = np.where(self.hits > 0, special.betaincinv(np.maximum(self.hits, 1), misses + 1, tail), 0.0)
        high = np.where(misses > 0, special.betaincinv(self.hits + 1, np.maximum(misses, 1), 1 - tail), 1.0)
        return low, high


@dataclass(frozen=True)
class Mean:
    """A mean of independent runs, with Student's interval."""

    value: Floats
    standard_error: Floats
    runs: int
    most: float = math.inf
    # A bound on the relative bias of each run.
    bias: float = 0.0

    @staticmethod
    def of(values: Floats, most: float = math.inf) -> Mean:
        if not np.isfinite(values).all():
            return Mean(np.array([math.inf]), np.zeros(1), len(values))
        return Mean(
            np.array([values.mean()]), np.array([values.std(ddof=1) / math.sqrt(len(values))]), len(values), most
        )

    def interval(self, level: float) -> tuple[Floats, Floats]:
        reach = special.stdtrit(self.runs - 1, (1 + level) / 2) * self.standard_error
        reach += self.bias * np.nan_to_num(self.value, posinf=0.0)
        return np.maximum(self.value - reach, 0.0), np.minimum(self.value + reach, self.most)


@dataclass(frozen=True)
class Share:
    """A mean of shares of time, which are often nearly all 0.

    The interval is that of a gamma law with the sum's mean and variance (Fay and Feuer 1997), whose
    upper end allows for one more run like those seen; with none seen, for one that is all down.
    """

    sums: Floats
    squares: Floats
    runs: int

    @property
    def value(self) -> Floats:
        return np.minimum(self.sums / self.runs, 1.0)

    def interval(self, level: float) -> tuple[Floats, Floats]:
        tail, total = (1 - level) / 2, np.maximum(self.sums, 1e-100)
        variance = np.maximum(self.squares - total**2 / self.runs, (1e-12 * total) ** 2)
        low = special.gammaincinv(total**2 / variance, tail) * variance / total
        one_more = np.where(self.sums > 0, np.minimum(2 * self.squares / total, 1.0), 1.0)
        total, variance = total + one_more, variance + one_more**2
        high = special.gammaincinv(total**2 / variance, 1 - tail) * variance / total
        return np.minimum(low / self.runs, self.value), np.minimum(high / self.runs, 1.0)


@dataclass(frozen=True)
class EitherShare:
    """A share of time, whose interval comes from itself or from the rest, whichever is smaller."""

    own: Share
    rest: Share

    @property
    def value(self) -> Floats:
        return self.own.value

    def interval(self, level: float) -> tuple[Floats, Floats]:
        (low, high), (rest_low, rest_high) = self.own.interval(level), self.rest.interval(level)
        smaller = self.own.sums <= self.rest.sums
        return np.where(smaller, low, 1 - rest_high), np.where(smaller, high, 1 - rest_low)


def relative_error(estimate: Estimate, level: float = 0.95) -> Floats:
    """The longer arm of the interval as a share of the value; 1 where the value is 0."""
    (low, high), value = estimate.interval(level), estimate.value
    with np.errstate(invalid="ignore", divide="ignore"):
        error = np.maximum(high - value, value - low) / np.where(value > 0, value, high)
    return np.where(low == high, 0.0, error)
