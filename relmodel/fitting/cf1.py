"""CF1 as a family for the driver: its starts, its coordinates and its steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relmodel.distributions._bidiagonal import sort_phases
from relmodel.distributions.families import CF1
from relmodel.fitting import _cf1_kernel
from relmodel.fitting.driver import LocalModel
from relmodel.fitting.sample import Sample, Terms
from relmodel.numerics.arrays import Floats

LEAST_ALPHA = 1e-30
LONGEST_LOG_STEP = 2.0
LADDER_TAILS = (0.2, 1e-2, 1e-4, 1e-7)
EVEN_TAILS = (0.1, 1e-3)
EM_STEPS = 25


class Phases(NamedTuple):
    alpha: Floats
    rates: Floats


class CF1Family:
    """Steps are taken in the square roots of alpha and the logarithms of the rates."""

    def __init__(self, sample: Sample, phases: int) -> None:
        self._sample, self.phases = sample, phases
        # All the phases at this rate are over well before the first record, so none needs more.
        self._fastest = 10.0 * phases / sample.points[0]
        self._slowest = max(sample.slowest_rate, 1e-6 / max(sample.points[-1], sample.exponential_mean))

    @property
    def free_parameters(self) -> int:
        return 2 * self.phases - 1

    def _tidy(self, alpha: Floats, rates: Floats) -> Phases:
        rates = np.clip(rates, self._slowest, self._fastest)
        alpha = alpha / alpha.sum()
        sort_phases(alpha, rates)
        return Phases(np.maximum(alpha, LEAST_ALPHA), rates)

    def starts(self, smaller: Phases | None) -> Iterator[Phases]:
        """Ladders of means, rows of equal rates, and a smaller fit with phases added."""
        count, sample = self.phases, self._sample
        mean = sample.exponential_mean
        even = np.ones(count)
        if count == 1:
            yield self._tidy(even, even / mean)
            return
        for low, high in dict.fromkeys(map(sample.span, LADDER_TAILS)):
            means = np.geomspace(max(high, 1.5 * mean, 2.0 * low), low, count)
            yield self._tidy(even, -1 / np.diff(means, append=0.0))
        for high in dict.fromkeys(sample.span(tail)[1] for tail in EVEN_TAILS):
            yield self._tidy(even, even * count / max(high, mean))
        yield from self._grown(smaller or Phases(np.ones(1), np.array([1 / mean])))

    def _grown(self, smaller: Phases) -> Iterator[Phases]:
        """The same law on more phases, for new rates among, above and below the old ones."""
        extra, rates = self.phases - len(smaller.rates), smaller.rates
        among = np.interp(np.linspace(0, len(rates) - 1, extra + 2)[1:-1], np.arange(len(rates)), np.log(rates))
        choices = [np.exp(among) * np.linspace(1.1, 1.5, extra)]
        if extra <= 2:
            choices += [rates[-1] * 4.0 ** np.arange(1, extra + 1), rates[0] / 4.0 ** np.arange(1, extra + 1)]
        for new in choices:
            yield self._tidy(np.append(np.zeros(extra), smaller.alpha), np.append(new, rates))

    def evaluate(self, point: Phases) -> tuple[Floats, Floats]:
        return _cf1_kernel.sweep(point.alpha, point.rates, self._sample.points, self._sample.reads_survival)

    def em_step(self, point: Phases, terms: Terms) -> Phases:
        """Steps of EM on alpha. The likelihood is linear in it, so they need no new sweep."""
        by_alpha, weights = terms.scores[:, : self.phases], self._sample.weights
        ratios = np.maximum(by_alpha + (1.0 - by_alpha @ point.alpha)[:, None], 0.0)
        # Where records pull by more or less than their weight, the difference acts as an exposure.
        held_back = weights * (1.0 - terms.pull)
        exposure, alpha = held_back @ ratios + weights[held_back == 0].sum(), point.alpha
        for _ in range(EM_STEPS):
            alpha = np.maximum(
                alpha * ((weights / np.maximum(ratios @ alpha, 1e-250)) @ ratios) / exposure, LEAST_ALPHA
            )
        return self._tidy(alpha, point.rates)

    def polished(self, point: Phases) -> Phases:
        """With the sample's mean, which the optimum for complete records has exactly."""
        mean = np.cumsum(point.alpha) @ (1 / point.rates)
        return self._tidy(point.alpha, point.rates * (mean / self._sample.exponential_mean))

    def local_model(self, point: Phases, terms: Terms) -> LocalModel:
        count, weights = self.phases, self._sample.weights
        rows = terms.scores.copy()
        rows[:, :count] -= (rows[:, :count] @ point.alpha)[:, None]
        gradient = (weights * terms.pull) @ rows
        # A phase that would lose weight bends the likelihood in the root of its alpha, which the scores do not show.
        bend = 2.0 * np.maximum(-gradient[:count], 0.0)
        scale = np.append(2.0 * np.sqrt(point.alpha), np.ones(count))
        # A rate at its bound, and pressing on it, stays there.
        scale[count:][(point.rates <= self._slowest) & (gradient[count:] < 0)] = 0.0
        scale[count:][(point.rates >= self._fastest) & (gradient[count:] > 0)] = 0.0
        # Far in a tail the log-likelihood is about -rate * t, whose curvature is its score, not that squared.
        outlying = np.maximum(np.abs(rows[:, count]) / 30.0, 1.0)
        rows *= scale
        rows *= np.sqrt(weights / outlying)[:, None]
        curvature = rows.T @ rows
        damping = np.sqrt(curvature.diagonal() + 1e-12)
        damping[:count] = np.maximum(damping[:count], 1e-2)
        curvature[np.arange(count), np.arange(count)] += bend
        return LocalModel(gradient * scale, curvature, damping)

    def moved(self, point: Phases, step: Floats) -> Phases:
        roots = np.sqrt(point.alpha) + step[: self.phases]
        factors = np.exp(np.clip(step[self.phases :], -LONGEST_LOG_STEP, LONGEST_LOG_STEP))
        return self._tidy(roots**2 + LEAST_ALPHA, point.rates * factors)

    def distribution(self, point: Phases, unit: float) -> CF1:
        return CF1(point.alpha / point.alpha.sum(), point.rates / unit)
