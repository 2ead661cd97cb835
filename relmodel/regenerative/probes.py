"""Errors that chains of different sizes have in common, so that the gaps between them do not show them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from relmodel.distributions.phase_type import PhaseType
from relmodel.markov.answers import Answer
from relmodel.numerics.arrays import TINY, Floats, Ints
from relmodel.regenerative.stand_ins import Fitted, Lattice

SIDES = np.array([2.0, -2.0, 4.0, -4.0])
WINDOW = np.cos(np.linspace(0.0, np.pi, 13))


def misfit(part: Fitted, fitted: PhaseType, times: Floats, values: Floats, from_start: bool) -> Floats:
    """How far each value may be off because the fit misses the law at that time, or in the mean.

    An early failure always counts. A late one counts if the timer runs from time 0. A miss counts in
    full for a value that is no larger than the tail itself, and in proportion for a larger one.
    """
    law, finite = part.law, times < math.inf
    doubt = np.zeros(values.shape)
    if not finite.all():
        doubt[~finite] = abs((part.delay + fitted.mean()) / law.mean() - 1)
    at = times[finite]
    _, failed, surviving = fitted._parts(at - part.delay)
    early = law.cdf(at) < 0.5
    tail, fitted_tail = np.where(early, law.cdf(at), law.sf(at)), np.where(early, failed, surviving)
    miss = np.abs(fitted_tail - tail) * (early | from_start) * (tail > 1e-12 * ~early)
    doubt[finite] = np.minimum(miss[:, None] / np.maximum(np.maximum(tail[:, None], values[finite]), TINY), 1.0)
    return doubt


class Sharpness:
    """Probes for what a lattice blurs: a step in the curve at an asked time, and a lasting oscillation.

    Both come from timers that are more nearly constant than their lattice.
    """

    def __init__(self, lattices: Sequence[Lattice], times: Floats) -> None:
        self._lattices, self._times = lattices, times
        self._steps: dict[int, Floats] = {}

    def solve(self, curve: Callable[[Floats], Answer], phases: int, rows: Ints) -> tuple[Answer, Floats]:
        """The answer at the given rows of the times, and its doubts, from one sweep."""
        times, count = self._times[rows], len(rows)
        spacings = [(each.reach / phases, each.law) for each in self._lattices]
        sharp = [(spacing, law.mean()) for spacing, law in spacings if law.var() < spacing * law.mean() / 2]
        if not sharp:
            answer = curve(times)
            return answer, np.zeros(answer.values.shape)
        blur = np.minimum(np.sqrt(times * max(spacing for spacing, _ in sharp)), times / 5)
        # After this time the blur has all but wiped out an oscillation of that period.
        resolved = [(max(period**2 / (20 * spacing), 2 * period), period) for spacing, period in sharp]
        resolved = [(limit, period) for limit, period in resolved if limit < times.max()]
        windows = [limit - period * (1 + WINDOW) for limit, period in resolved]
        answer = curve(np.concatenate([times, (times + np.outer(SIDES, blur)).ravel(), *windows]))
        values, around = answer.values[:count], answer.values[count : 5 * count].reshape(4, count, -1)

        # This combination is 0 on a parabola and on a kink, and the height of a step. Finer lattices shrink
        # it on any smooth curve.
        steps = np.abs(2 * (around[0] - around[1]) - (around[2] - around[3]))
        before = np.array([self._steps.get(row, 0 * step) for row, step in zip(rows.tolist(), steps, strict=True)])
        self._steps = dict(zip(rows.tolist(), steps, strict=True))
        doubt = np.where(steps > 0.7 * before, steps / np.maximum(values, TINY), 0.0)

        for (limit, _), window in zip(
            resolved, answer.values[5 * count :].reshape(-1, len(WINDOW), values.shape[1]), strict=True
        ):
            trend = np.polynomial.chebyshev.chebval(WINDOW, np.polynomial.chebyshev.chebfit(WINDOW, window, 4)).T
            swing = 3 * np.abs(window - trend).max(axis=0) / np.maximum(window.mean(axis=0), TINY)
            doubt = np.maximum(doubt, np.outer(times > limit, swing))
        return Answer(values, answer.errors[:count], answer.methods, answer.states), np.minimum(doubt, 1.0)
