"""CF1 fits to a history, each order grown from the one before, so that the likelihood never falls."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from relmodel.fitting.cf1 import CF1Family, Phases
from relmodel.fitting.driver import Climb, Effort, raced
from relmodel.fitting.sample import Sample
from relmodel.runtime.compiler import serial_blas

# At these orders, fresh starts challenge what has grown.
FRESH_ORDERS = frozenset((2, 3, 4, 5, 12, *range(8, 1000, 8)))
REACHES = (0.25, 0.5)
FRONT_RATES = (0.1, 2.0)
LEAST_GAIN = 0.002
WINDOW = 2
ROUNDS = (3, 6)
MOST_STEPS = 500


class NestedFits:
    """A CF1 contains those of fewer phases, so each fit is a warm start for the next. All are kept."""

    def __init__(self, sample_for: Callable[[int], Sample], found: float) -> None:
        self._sample_for = sample_for
        self._effort = Effort(ROUNDS, MOST_STEPS, LEAST_GAIN / found, window=WINDOW)
        self._fits: list[Climb[Phases]] = []

    def _fresh(self, family: CF1Family, smaller: Phases) -> Iterator[Phases]:
        even = np.ones(family.phases)
        for rate in FRONT_RATES:
            share = 0.15 / -np.expm1(-rate)
            yield family._tidy(np.append(share, smaller.alpha), np.append(rate, smaller.rates))
        for reach in REACHES:
            yield family._tidy(even, np.append(FRONT_RATES[1], even[1:] * family.phases / reach))
        if family.phases < 6:
            yield from family.starts(smaller)

    def _likeliest(self, family: CF1Family, points: Iterable[Phases]) -> list[Phases]:
        points = list(points)
        logs = [family.evaluate(each)[0] for each in points]
        return [points[k] for k in np.argsort(-family.sample.values(np.column_stack(logs), family.resolution))]

    def _next(self) -> Climb[Phases]:
        phases = len(self._fits) + 1
        family = CF1Family(self._sample_for(phases), phases)
        if phases == 1:
            (best,) = raced(family, self._effort._replace(least_gain=1e-12), family.starts(None))
            best.advance(MOST_STEPS)
            return best
        previous = self._fits[-1]
        field = raced(
            family,
            self._effort._replace(rounds=ROUNDS[:1]),
            self._likeliest(family, family.sharpened(previous.point))[:2],
            keep=2,
        )
        if phases in FRESH_ORDERS:
            field += raced(family, self._effort, self._fresh(family, previous.point))[:1]
        if (best := max(map(self._finished, field), key=lambda climb: climb.value)).value < previous.value:
            best = self._finished(Climb(family, next(family.grown(previous.point)), self._effort))
        return best

    def _finished(self, climb: Climb[Phases]) -> Climb[Phases]:
        climb.advance(MOST_STEPS)
        family: Any = climb.family
        if climb.try_point(self._likeliest(family, [climb.point, *family.tilted(climb.point)])[0]):
            climb = Climb(family, climb.point, self._effort._replace(window=3 * WINDOW))
            climb.advance(MOST_STEPS)
        return climb

    def hiding(self, phases: int, share: float) -> Iterator[Phases]:
        """Smaller fits behind a slow phase that holds this share of the faults."""
        family = CF1Family(self._sample_for(phases), phases)
        for fewer, seen in itertools.product(range(max(phases - 2, 1), phases), (0.1, 0.02)):
            smaller = self.at(fewer).point
            alpha, rate = np.append(share, (1 - share) * smaller.alpha), min(seen * (1 - share) / share, 1.0)
            point = Phases(alpha, np.append(rate, smaller.rates))
            yield from family.sharpened(point) if fewer + 1 < phases else [point]

    def at(self, phases: int) -> Climb[Phases]:
        with serial_blas(), np.errstate(all="ignore"):
            while len(self._fits) < phases:
                self._fits.append(self._next())
        return self._fits[phases - 1]
