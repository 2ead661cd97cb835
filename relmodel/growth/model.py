"""A growth model, and what it says of further testing."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relmodel.distributions.adapters import as_distribution
from relmodel.distributions.base import Distribution
from relmodel.distributions.parametric import one_of
from relmodel.errors import ModelError
from relmodel.growth.names import law_of
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats

GRID = 2000
FAINTEST = 1e-280


class GrowthModel:
    """Faults are found at the mean rate `total_faults` times the density of `law`. Testing has gone on until `end`.

    `law` is a distribution; a model's name, with its parameters as further keywords; or a state model of the stages
    of detection, whose down states mean that a fault is found.
    """

    def __init__(self, total_faults: float, law: Any, *, end: float = 0.0, **parameters: Any) -> None:
        if isinstance(law, str):
            law = law_of(law, parameters)
        elif parameters:
            raise ModelError(f"{min(parameters)}= is a parameter of a model that is given by its name.")
        self.total_faults = checks.positive("total_faults", total_faults)
        self.distribution: Distribution = as_distribution(law.lifetime() if hasattr(law, "lifetime") else law, "law")
        self.end = checks.non_negative("end", end)

    @property
    def remaining_faults(self) -> float:
        """The expected number that are not yet found."""
        return float(self.total_faults * self.distribution.sf(self.end))

    @property
    def fault_free_probability(self) -> float:
        """That none remain."""
        return math.exp(-self.remaining_faults)

    def mean_value(self, t: ArrayLike) -> Any:
        """The expected number of faults found by t."""
        return self.total_faults * self.distribution.cdf(checks.times("t", t))

    def intensity(self, t: ArrayLike | None = None) -> Any:
        """The rate at which faults are found at t, by default now."""
        return self.total_faults * self.distribution.pdf(checks.times("t", self.end if t is None else t))

    def mtbf(self, t: ArrayLike | None = None) -> Any:
        """The mean time between failures if no more faults were mended after t: the inverse of the intensity."""
        with np.errstate(divide="ignore", over="ignore"):
            return checks.shaped(1 / np.asarray(rate := self.intensity(t)), np.asarray(rate))

    def _found_between(self, begin: Any, end: Any) -> Any:
        law = self.distribution
        shares = np.where(law.cdf(end) < 0.5, law.cdf(end) - law.cdf(begin), law.sf(begin) - law.sf(end))
        return self.total_faults * np.maximum(shares, 0.0)

    def reliability(self, duration: ArrayLike, *, at: float | None = None) -> Any:
        """The probability of no failure over a further period that begins `at`, by default now."""
        spans, begin = checks.times("duration", duration), self.end if at is None else checks.non_negative("at", at)
        return checks.shaped(np.exp(-self._found_between(begin, begin + spans)), spans)

    def _grid(self, last: float = math.inf) -> Floats:
        """From now until next to no fault is left to be found."""
        law = self.distribution
        never, left = law.sf(math.inf), law.sf(self.end) - law.sf(math.inf)
        marks = law.isf(np.minimum(never + np.maximum(left * np.geomspace(0.99, 1e-14, 30), FAINTEST), 1.0))
        edges = np.unique(np.clip([self.end, *marks[marks < 1e300], *[last] * (last < math.inf)], self.end, last))
        return np.asarray(np.interp(np.linspace(0, len(edges) - 1, GRID), np.arange(len(edges)), edges))

    def _crossing(self, excess: Callable[[Any], Any], before: float, after: float) -> float:
        from scipy import optimize

        return float(
            optimize.brentq(
                lambda t: min(float(excess(t)), 1e300), before, after, xtol=1e-300, rtol=1e-13, maxiter=2000
            )
        )

    def _reached(self, time: float) -> float:
        """A declared model holds at any time, where a fitted one may not."""
        return time

    def time_to_reach(
        self,
        *,
        remaining_faults: float | None = None,
        intensity: float | None = None,
        reliability: float | None = None,
        duration: float | None = None,
    ) -> float:
        """The time, from the start of testing, after which one target holds for good; `end` if it does already.

        A target `reliability` is over the given `duration`.
        """
        name, given = one_of(
            "time_to_reach", remaining_faults=remaining_faults, intensity=intensity, reliability=reliability
        )
        if (duration is None) == (name == "reliability"):
            raise ModelError("reliability= and duration= go together.")
        target = -math.log(checks.fraction(name, given)) if name == "reliability" else checks.positive(name, given)
        if name == "remaining_faults":
            return self._reached(max(self.end, float(self.distribution.isf(min(target / self.total_faults, 1.0)))))
        span = 0.0 if duration is None else checks.positive("duration", duration)

        def excess(t: Any) -> Any:
            return (self._found_between(t, t + span) if span else self.intensity(t)) - target

        grid = self._grid()
        while excess(grid[-1]) > 0:
            if grid[-1] > 1e300:
                return math.inf
            grid = np.append(grid, 2 * grid[-1] + 1e-300)
        above = np.flatnonzero(excess(grid) > 0)
        return self._reached(self._crossing(excess, grid[above[-1]], grid[above[-1] + 1])) if len(above) else self.end

    def release_time(self, *, testing_cost: float, fix_cost: float, field_cost: float, life: float = math.inf) -> float:
        """The time from `end` on of the least expected cost.

        Testing costs `testing_cost` in a unit of time. A fault costs `fix_cost` before the release, and `field_cost`
        after it until the time `life`.
        """
        rate = checks.positive("testing_cost", testing_cost)
        saving = checks.non_negative("field_cost", field_cost) - checks.non_negative("fix_cost", fix_cost)
        if (last := float(checks.times("life", life))) < self.end:
            raise ModelError(
                f"life is {last:g}, and counts from the start of testing, so it must be after {self.end:g}."
            )
        if saving <= 0:
            return self.end

        def gain(t: Any) -> Any:
            return saving * self.intensity(t) - rate

        gains = gain(grid := self._grid(last))
        turns = [
            self._crossing(gain, grid[k], grid[k + 1]) for k in np.flatnonzero((gains[:-1] > 0) & (gains[1:] <= 0))
        ]
        times = np.array([self.end, *turns, grid[-1]])
        costs = rate * (times - self.end) - saving * self._found_between(self.end, times)
        return self._reached(float(times[np.argmin(costs)]))

    def __repr__(self) -> str:
        return f"<GrowthModel of {self.total_faults:.6g} faults, found after {self.distribution!r}>"
