"""A growth model, and what it says of further testing."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from relmodel.distributions.adapters import Law, as_distribution
from relmodel.distributions.base import Distribution
from relmodel.distributions.parametric import one_of
from relmodel.errors import ModelError
from relmodel.growth.names import law_of
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats, Numbers, Scalar

if TYPE_CHECKING:
    from relmodel.measures.model import Model

GRID = 2000
FAINTEST = 1e-280


class GrowthModel:
    """A software reliability growth model with known parameters. `fit_growth` estimates one from a history.

    The faults are Poisson in number, and each is found after an independent time of one law, and is then removed.
    All times count from the start of testing.

    Parameters
    ----------
    total_faults
        The expected number of faults at the start of testing.
    law
        The law of the time to find a fault: a distribution; the name of a model, as for `fit_growth`; or a state model
        of the stages of detection, whose down states mean that the fault is found.
    end
        The time tested so far, which the measures take as now.
    **parameters
        The parameters of a model that is given by its name, such as `rate` for "goel-okumoto".

    Attributes
    ----------
    total_faults, end
        As given.
    distribution
        The law of the time to find a fault.

    Examples
    --------
    >>> model = rm.GrowthModel(100, "goel-okumoto", rate=0.1, end=10)
    >>> round(model.remaining_faults, 1)  # 100 / e
    36.8
    """

    def __init__(
        self, total_faults: float, law: Law | str | Model, *, end: float = 0.0, **parameters: ArrayLike
    ) -> None:
        if isinstance(law, str):
            law = law_of(law, parameters)
        elif parameters:
            raise ModelError(f"{min(parameters)}= is a parameter of a model that is given by its name.")
        self.total_faults = checks.positive("total_faults", total_faults)
        self.distribution: Distribution = as_distribution(law.lifetime() if hasattr(law, "lifetime") else law, "law")
        self.end = checks.non_negative("end", end)

    @property
    def remaining_faults(self) -> float:
        """The expected number of faults that are not yet found."""
        return float(self.total_faults * self.distribution.sf(self.end))

    @property
    def fault_free_probability(self) -> float:
        """The probability that no fault remains."""
        return math.exp(-self.remaining_faults)

    @overload
    def mean_value(self, t: Scalar) -> float: ...
    @overload
    def mean_value(self, t: Numbers) -> Floats: ...
    def mean_value(self, t: Scalar | Numbers) -> float | Floats:
        """The mean value function: the expected number of faults found by a time.

        Parameters
        ----------
        t
            A time from the start of testing, or an array of them.

        Examples
        --------
        >>> model = rm.GrowthModel(100, "goel-okumoto", rate=0.1, end=10)
        >>> model.mean_value([10, np.inf]).round(1).tolist()
        [63.2, 100.0]
        """
        share: float | Floats = self.distribution.cdf(checks.times("t", t))
        return self.total_faults * share

    @overload
    def intensity(self, t: Scalar | None = None) -> float: ...
    @overload
    def intensity(self, t: Numbers) -> Floats: ...
    def intensity(self, t: Scalar | Numbers | None = None) -> float | Floats:
        """The failure intensity: the expected number of faults found in a unit of time.

        Parameters
        ----------
        t
            A time from the start of testing, or an array of them. By default `end`, which is now.

        Examples
        --------
        >>> model = rm.GrowthModel(100, "goel-okumoto", rate=0.1, end=10)
        >>> round(model.intensity(0), 2), round(model.intensity(), 2)
        (10.0, 3.68)
        """
        density: float | Floats = self.distribution.pdf(checks.times("t", self.end if t is None else t))
        return self.total_faults * density

    @overload
    def mtbf(self, t: Scalar | None = None) -> float: ...
    @overload
    def mtbf(self, t: Numbers) -> Floats: ...
    def mtbf(self, t: Scalar | Numbers | None = None) -> float | Floats:
        """The mean time between failures if no more faults were removed after a time: the inverse of the intensity.

        Parameters
        ----------
        t
            A time from the start of testing, or an array of them. By default `end`, which is now.

        Examples
        --------
        >>> model = rm.GrowthModel(100, "goel-okumoto", rate=0.1, end=10)
        >>> round(model.mtbf(), 3)  # e / 10
        0.272
        """
        rate = np.asarray(self.intensity(t))
        with np.errstate(divide="ignore", over="ignore"):
            mean_time: float | Floats = checks.shaped(1 / rate, rate)
        return mean_time

    def _found_between(self, begin: Any, end: Any) -> Any:
        law = self.distribution
        shares = np.where(law.cdf(end) < 0.5, law.cdf(end) - law.cdf(begin), law.sf(begin) - law.sf(end))
        return self.total_faults * np.maximum(shares, 0.0)

    @overload
    def reliability(self, duration: Scalar, *, at: float | None = None) -> float: ...
    @overload
    def reliability(self, duration: Numbers, *, at: float | None = None) -> Floats: ...
    def reliability(self, duration: Scalar | Numbers, *, at: float | None = None) -> float | Floats:
        """The probability of no failure over a further period.

        Parameters
        ----------
        duration
            The length of the period, or an array of lengths.
        at
            When the period begins. By default `end`, which is now.

        Examples
        --------
        >>> model = rm.GrowthModel(100, "goel-okumoto", rate=0.1, end=10)
        >>> round(model.reliability(0.1), 2), round(model.reliability(0.1, at=50), 2)
        (0.69, 0.99)
        """
        spans, begin = checks.times("duration", duration), self.end if at is None else checks.non_negative("at", at)
        chance: float | Floats = checks.shaped(np.exp(-self._found_between(begin, begin + spans)), spans)
        return chance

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
        """The time, from the start of testing, after which a target holds for good. Give exactly one target.

        Parameters
        ----------
        remaining_faults
            The most faults that may be expected to remain.
        intensity
            The highest failure intensity that is acceptable.
        reliability
            The least probability of no failure over a period of `duration`.
        duration
            The length of that period. It goes with `reliability` only.

        Returns
        -------
        float
            The time. It is `end` if the target holds already, and `inf` if it never will.

        Examples
        --------
        >>> model = rm.GrowthModel(100, "goel-okumoto", rate=0.1, end=10)
        >>> round(model.time_to_reach(remaining_faults=1), 2)  # 10 log 100
        46.05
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
        """When to stop testing for the least expected cost, counted from its start and not before `end`.

        Parameters
        ----------
        testing_cost
            The cost of testing for a unit of time.
        fix_cost
            The cost of a fault that is found before the release.
        field_cost
            The cost of a fault that is found after it.
        life
            When the software goes out of use, counted from the start of testing. Later faults cost nothing.

        Examples
        --------
        Each fault found early saves 10, so testing pays until the intensity has fallen to 0.1:

        >>> model = rm.GrowthModel(100, "goel-okumoto", rate=0.1, end=10)
        >>> round(model.release_time(testing_cost=1, fix_cost=1, field_cost=11), 2)
        46.05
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
