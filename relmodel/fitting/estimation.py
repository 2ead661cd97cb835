"""Maximum likelihood on records."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from relmodel.data.lifetimes import Lifetimes, as_lifetimes
from relmodel.distributions.families import CF1
from relmodel.errors import AccuracyWarning, ConvergenceWarning, DataError, ModelError, quoted, suggestion, warn
from relmodel.fitting.cf1 import CF1Family, Phases
from relmodel.fitting.compression import cell_width
from relmodel.fitting.driver import Effort, maximise
from relmodel.fitting.orders import ORDERS, checked_phases
from relmodel.fitting.results import Fit
from relmodel.fitting.sample import EarlierFailures, Failures, Records, Sample, Survivals

FAMILIES = {"cf1": CF1Family}
MOST_AUTOMATIC_PHASES = 64
# The search for an order ends after this many in a row that are no better.
PATIENCE = 3
WIDEST_RANGE = 1e100
FAR_BEYOND = 5.0


def _kinds(records: Lifetimes) -> tuple[list[Records], list[str]]:
    rows = records.weights > 0
    times, failed, weights = records.times[rows], records.observed[rows], records.weights[rows]
    if not failed.any():
        raise DataError("every unit is censored, so there is no failure to fit a law to.")
    if not times.any():
        raise DataError("every time is 0, so the records have no scale of time.")
    positive = times > 0
    first = times[positive].min()
    if times.max() / WIDEST_RANGE > first:
        raise DataError(f"the times run from {first:g} to {times.max():g}, which no one law can cover.")
    exact, running = failed & positive, ~failed & positive
    kinds: list[Records] = [Failures(times[exact], weights[exact]), Survivals(times[running], weights[running])]
    if not (at_zero := weights[failed & ~positive].sum()):
        return kinds, []
    note = f"{at_zero:g} recorded time(s) of 0 count as failures before {first:g}, the smallest positive time."
    return [*kinds, EarlierFailures(np.array([first]), np.array([at_zero]))], [note]


class _Estimator:
    """Fits of one family to one set of records, in units of their mean."""

    def __init__(self, records: Lifetimes, family: str) -> None:
        self._family = FAMILIES[family]
        self._kinds, self._notes = _kinds(records)
        self._units = float(records.weights.sum())
        self._unit = float((records.weights / self._units) @ records.times)
        # The time on test, counted so that the lightest failure is at least one unit.
        lightest = records.weights[records.observed & (records.weights > 0)].min()
        self._exposure = self._unit * self._units / min(1.0, lightest)
        self._last = float(records.times[records.weights > 0].max())
        self._effort = Effort((15, 60), 3000, 2e-4 / min(max(self._units, 1000.0), 1e5))

    def at(self, phases: int, smaller: Phases | None = None) -> tuple[Fit, Phases]:
        reduced = [kind.reduced(self._unit, cell_width(phases)) for kind in self._kinds]
        # A slower phase would be the same to these records as one that is never left.
        sample = Sample(reduced, slowest_rate=float(f"{1e-3 * self._unit / self._exposure:.6g}"))
        family = self._family(sample, phases)
        climb = maximise(family, sample, self._effort, family.starts(smaller))
        law = family.distribution(climb.point, self._unit)
        if phases == 1 and len(self._kinds) == 2:
            # The closed form, on times that have not been rounded.
            law = CF1([1.0], [self._kinds[0].weights.sum() / (self._unit * self._units)])
        loglik = sum(kind.loglik(law) for kind in self._kinds if len(kind.times))
        aic, bic = (penalty * family.free_parameters - 2 * loglik for penalty in (2, math.log(self._units)))
        fit = Fit(distribution=law, loglik=loglik, aic=aic, bic=bic, converged=climb.converged, notes=(*self._notes,))
        return fit, climb.point

    def by_bic(self) -> Fit:
        best, smaller = self.at(1)
        misses = 0
        for phases in ORDERS[1 : ORDERS.index(MOST_AUTOMATIC_PHASES) + 1]:
            fit, smaller = self.at(phases, smaller)
            best, misses = (fit, 0) if fit.bic < best.bic else (best, misses + 1)
            if misses == PATIENCE:
                break
        return best

    def doubts(self, fit: Fit) -> list[str]:
        """Why the fitted mean, which availability and MTTF rest on, may mean little."""
        law, far = fit.distribution, FAR_BEYOND * self._last
        if law.phases == 1 or law.sf(far) * law.mean_residual_life(far) < law.mean() / 2:
            return []
        return [
            f"the records do not determine the fitted mean of {law.mean():.3g}: most of it lies far beyond "
            f"the last record, at {self._last:g}. Rely on the law only up to there, or fit fewer phases."
        ]


def fit(data: Any, *, phases: int | None = None, family: str = "cf1") -> Fit:
    """Fit a phase-type law to records by maximum likelihood.

    `data` is a `Lifetimes`, an array or Series of failure times, or scipy's `CensoredData`.
    Without `phases`, their number is chosen by BIC. The same records always give the same fit.
    """
    if not isinstance(family, str) or family not in FAMILIES:
        raise ModelError(f"the family {quoted(family)} is not known.{suggestion(family, FAMILIES)}")
    records = as_lifetimes(data)
    estimator = _Estimator(records, family)
    doubts = []
    if phases is not None:
        result = estimator.at(checked_phases(phases))[0]
    else:
        result = estimator.by_bic()
        if np.ptp(records.times[records.weights > 0]) == 0:
            doubts.append("the data have no spread, so more phases always fit better. Consider rm.Deterministic.")
        elif result.distribution.phases == MOST_AUTOMATIC_PHASES:
            doubts.append(
                f"BIC was still falling at {MOST_AUTOMATIC_PHASES} phases, where the search ends. Try phases=."
            )
    doubts += estimator.doubts(result)
    for doubt in doubts:
        warn(doubt, AccuracyWarning)
    if not result.converged:
        warn("the likelihood was still rising when the fit stopped. Fewer phases settle sooner.", ConvergenceWarning)
    return replace(result, notes=(*result.notes, *doubts))
