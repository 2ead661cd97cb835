"""Errors that chains of different sizes have in common, so that the gaps between them do not show them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from numpy.polynomial import chebyshev

from relmodel.distributions.phase_type import PhaseType
from relmodel.numerics.answers import Answer
from relmodel.regenerative.expansion.approximations import Erlangization, Fitted
from relmodel.runtime.arrays import TINY, Bools, Floats, Ints

SIDES = np.array([2.0, -2.0, 4.0, -4.0])
WINDOW = np.cos(np.linspace(0.0, np.pi, 13))


def misfit(part: Fitted, fitted: PhaseType, times: Floats, values: Floats, from_start: bool) -> Floats:
    """How far each value may be off because the fit misses the law at that time, or in the mean.

    An early failure always counts. A rare late one counts if the timer runs from 0. A miss counts in
    full for a value that is no larger than the tail itself, and in proportion for a larger one.
    """
    law, finite = part.law, times < math.inf
    indicator = np.zeros(values.shape)
    if not finite.all():
        indicator[~finite] = abs((part.delay + fitted.mean()) / law.mean() - 1)
    at = times[finite]
    _, failed, surviving = fitted._parts(at - part.delay)
    early = law.cdf(at) < 0.5
    tail, fitted_tail = np.where(early, law.cdf(at), law.sf(at)), np.where(early, failed, surviving)
    miss = np.abs(fitted_tail - tail) * (early | (from_start & (tail < 1e-3) & (tail > 1e-12)))
    indicator[finite] = np.minimum(miss[:, None] / np.maximum(np.maximum(tail[:, None], values[finite]), TINY), 1.0)
    return indicator


def _common_measure(erlangized: Sequence[Erlangization]) -> float:
    """The longest time of which every end and jump of these laws is a multiple, or else 0."""
    ends = {end for each in erlangized for end in (each.law._density.breaks if each.law.var() else each.law.support())}
    ends -= {0.0, math.inf}
    ratios = {end: Fraction(end / max(ends)).limit_denominator(1000) for end in ends}
    if not ends or any(abs(ratio * max(ends) / end - 1) > 1e-12 for end, ratio in ratios.items()):
        return 0.0
    return max(ends) / math.lcm(*(ratio.denominator for ratio in ratios.values()))


class Sharpness:
    """Error indicators for what an Erlangization blurs: a kink or a step at an asked time, and a lasting oscillation.

    The last two come from timers that are more nearly constant than their Erlangization.
    """

    def __init__(self, erlangized: Sequence[Erlangization], times: Floats) -> None:
        self._parts, self._times = erlangized, times
        self._steps: dict[int, Floats] = {}
        self._swings: dict[float, tuple[float, Floats]] = {}

    def at_kink(self, phases: int, rows: Ints) -> Bools:
        """Kinks lie at sums of the laws' ends. Whether each time may be at one, with no other in its blur."""
        times, measure = self._times[rows], _common_measure(self._parts)
        if not measure or times[0] == math.inf:
            return np.zeros(len(rows), dtype=bool)
        blur = np.sqrt(times * max(each.reach for each in self._parts) / phases)
        return np.asarray((np.abs(np.round(times / measure) * measure - times) <= 1e-12 * times) & (measure > 4 * blur))

    def _step_heights(self, around: Floats, rows: Ints) -> Floats:
        # This sum is 0 on a parabola and on a kink, and the height of a step. On a smooth curve it
        # shrinks with each finer Erlangization.
        steps = np.abs(2 * (around[0] - around[1]) - (around[2] - around[3]))
        before = np.array([self._steps.get(row, 0 * step) for row, step in zip(rows.tolist(), steps, strict=True)])
        self._steps = dict(zip(rows.tolist(), steps, strict=True))
        return np.where(steps > 0.7 * before, steps, 0.0)

    def _hidden_swing(self, window: Floats, limit: float, period: float, times: Floats) -> Floats:
        """The swing where it is last seen, as an indicator for all later times."""
        trend = chebyshev.chebval(WINDOW, chebyshev.chebfit(WINDOW, window, 4)).T
        swing = 3 * np.abs(window - trend).max(axis=0) / np.maximum(window.mean(axis=0), TINY)
        earlier, earlier_swing = self._swings.get(period, (0.0, swing))
        self._swings[period] = limit, swing
        # It is trusted to go on fading at half its pace, and no further than it was seen to.
        fading = np.minimum(swing / np.maximum(earlier_swing, TINY), 1.0)
        stretches = np.clip((times - limit) / max(2 * (limit - earlier), period), 0.0, 1.0)[:, None]
        return np.asarray((times > limit)[:, None] * swing * fading**stretches)

    def solve(self, curve: Callable[[Floats], Answer], phases: int, rows: Ints) -> tuple[Answer, Floats]:
        """The answer at the given rows of the times, and its indicators, from one sweep."""
        times, count = self._times[rows], len(rows)
        spacings = [(each.reach / phases, each.law) for each in self._parts]
        sharp = [(spacing, law.mean()) for spacing, law in spacings if law.var() < spacing * law.mean() / 2]
        if not sharp:
            answer = curve(times)
            return answer, np.zeros(answer.values.shape)
        blur = np.minimum(np.sqrt(times * max(spacing for spacing, _ in sharp)), times / 5)
        # After this time the blur begins to wipe out an oscillation of that period.
        resolved = [(max(period**2 / (20 * spacing), 2 * period), period) for spacing, period in sharp]
        resolved = [(limit, period) for limit, period in resolved if limit < times.max()]
        windows = [limit - period * (1 + WINDOW) for limit, period in resolved]
        answer = curve(np.concatenate([times, (times + np.outer(SIDES, blur)).ravel(), *windows]))
        values, around, seen = np.split(answer.values, [count, 5 * count])
        indicator = self._step_heights(around.reshape(4, count, -1), rows) / np.maximum(values, TINY)
        for k, (limit, period) in enumerate(resolved):
            window = seen[k * len(WINDOW) : (k + 1) * len(WINDOW)]
            indicator = np.maximum(indicator, self._hidden_swing(window, limit, period, times))
        return Answer(values, answer.errors[:count], answer.methods, answer.states), np.minimum(indicator, 1.0)
