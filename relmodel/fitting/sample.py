"""The likelihood of a sample, as a sum over kinds of record.

A family of laws gives the log density or log survival at points, with its derivatives. A kind of
record says which points it needs, and how they make its likelihood. Neither knows the other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from relmodel.distributions.base import Distribution
from relmodel.fitting.compression import compress
from relmodel.numerics.arrays import Floats


class Terms(NamedTuple):
    """Each record's log-likelihood, whose derivatives are its `pull` times its row of `scores`.

    The curvature is taken from the scores alone.
    """

    logs: Floats
    scores: Floats
    pull: Floats | float = 1.0


@dataclass(frozen=True)
class Records:
    """Weighted records of one kind, each at one time."""

    times: Floats
    weights: Floats
    reads_survival: ClassVar[bool]

    def combine(self, logs: Floats, slopes: Floats) -> Terms:
        """Each record's log-likelihood and its derivatives, from those of the law at its time."""
        return Terms(logs, slopes)

    def loglik(self, law: Distribution) -> float:
        """By the law's own methods, which share no code with the fitting kernels."""
        logs = law.logsf(self.times) if self.reads_survival else law.logpdf(self.times)
        return float(self.weights @ self.combine(logs, np.empty((len(logs), 0))).logs)

    def reduced(self, unit: float, cell: float) -> Self:
        """In another unit of time, and with crowded times replaced by fewer, unless `cell` is 0."""
        if not cell:
            return type(self)(self.times / unit, self.weights)
        fractions, exponents = np.frexp(self.times / unit)
        # Rounding makes the same records in seconds and in years the same numbers.
        times = np.ldexp(np.round(fractions * 2.0**34) / 2.0**34, exponents)
        return type(self)(*compress(times, self.weights, cell))


class Failures(Records):
    reads_survival = False


class Survivals(Records):
    """Units that were still running."""

    reads_survival = True


class EarlierFailures(Records):
    """Units that are known only to have failed by then."""

    reads_survival = True

    def combine(self, logs: Floats, slopes: Floats) -> Terms:
        failed = np.maximum(-np.expm1(logs), 1e-14)
        return Terms(np.log(failed), slopes * (-np.exp(logs) / failed)[:, None])


@dataclass(frozen=True)
class Ordinates(Records):
    """Known values of the density, to be met in relative terms however small they are.

    With r the ratio of the law's density to the known one, each adds log r - r + 1.
    """

    log_densities: Floats
    reads_survival = False

    def combine(self, logs: Floats, slopes: Floats) -> Terms:
        gaps = logs - self.log_densities
        return Terms(gaps - np.expm1(gaps), slopes, -np.expm1(gaps))

    def reduced(self, unit: float, cell: float) -> Self:
        return type(self)(self.times / unit, self.weights, self.log_densities + np.log(unit))


class Sample:
    """Records of all kinds, with their points in one increasing row and weights that sum to one."""

    def __init__(self, kinds: Sequence[Records], slowest_rate: float = 0.0) -> None:
        self.kinds = [kind for kind in kinds if len(kind.times)]
        self.slowest_rate = slowest_rate
        times = np.concatenate([kind.times for kind in self.kinds])
        order = np.argsort(times, kind="stable")
        lengths = [len(kind.times) for kind in self.kinds]
        self.points = times[order]
        self.reads_survival = np.repeat([kind.reads_survival for kind in self.kinds], lengths)[order]
        self._rows = np.split(np.argsort(order), np.cumsum(lengths)[:-1])
        weights = np.concatenate([kind.weights for kind in self.kinds])
        self.weights: Floats = weights[order] / weights.sum()

    def terms(self, logs: Floats, slopes: Floats) -> Terms:
        """From the law's logs and slopes at the points, which are overwritten."""
        pull = np.ones(len(logs))
        for kind, rows in zip(self.kinds, self._rows, strict=True):
            if type(kind).combine is not Records.combine:
                logs[rows], slopes[rows], pull[rows] = kind.combine(logs[rows], slopes[rows])
        return Terms(logs, slopes, pull)

    def weights_of(self, *wanted: type[Records]) -> Floats:
        """The weights, with zero for the records of other kinds."""
        weights = np.zeros(len(self.weights))
        for kind, rows in zip(self.kinds, self._rows, strict=True):
            if isinstance(kind, wanted):
                weights[rows] = self.weights[rows]
        return weights

    @cached_property
    def exponential_mean(self) -> float:
        """The time on test for each failure."""
        on_test = self.weights_of(Failures, EarlierFailures, Survivals) @ self.points
        return float(on_test / self.weights_of(Failures, EarlierFailures).sum())

    def span(self, tail: float) -> tuple[float, float]:
        """The recorded times that leave this share of the weight below, and above."""
        low = np.searchsorted(np.cumsum(self.weights), tail)
        high = np.searchsorted(np.cumsum(self.weights[::-1]), tail)
        return float(self.points[low]), float(self.points[-1 - high])
