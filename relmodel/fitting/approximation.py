"""The CF1 closest to a density, as maximum likelihood on quadrature nodes (Okamura and Dohi 2016, 5.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from relmodel.errors import AccuracyWarning, ConvergenceWarning, ModelError, warn
from relmodel.fitting.cf1 import CF1Family, Phases
from relmodel.fitting.compression import cell_width
from relmodel.fitting.driver import Effort, maximise
from relmodel.fitting.orders import ORDERS, checked_phases
from relmodel.fitting.results import Approximation
from relmodel.fitting.sample import Failures, Ordinates, Records, Sample, Survivals
from relmodel.fitting.targets import density_of
from relmodel.numerics import checks
from relmodel.numerics.quadrature import Density, Rule

DEFAULT_TOLERANCE = 1e-6
LIGHTEST_NODE = 1e-16
# Gains below this share of the divergence, or below the floor, end the climb.
RELATIVE_GAIN = 3e-3
GAIN_FLOOR = 2e-10
# The early tail at probability F weighs F ** -EMPHASIS times as much as it would.
EMPHASIS = 0.6


class Approximator:
    """CF1 fits to one density, in units of its mean.

    With a `horizon`, the target is the density up to there, scaled to a mass of one half, and
    anything at all beyond. `mass` is then the factor that scales a fit back to the density.
    With `early`, a small probability, the fit also minds its relative error where the cdf is that small.
    """

    def __init__(self, density: Density, horizon: float = math.inf, early: float = 1.0) -> None:
        self._density, self._horizon, self._early = density, horizon, early
        self._step = density.settled_step() if horizon == math.inf else min(1 / 32, density.settled_step())
        rule = self._rule(self._step / 2)
        self.mass = float(rule.weights.sum()) * (1 if horizon == math.inf else 2)
        self._unit = float(rule.weights @ rule.nodes / rule.weights.sum())
        if horizon == math.inf and rule.weights[-1] * rule.nodes[-1] > 1e-6 * self._unit and rule.nodes[-1] > 1e100:
            raise ModelError("the density has no finite mean, so every phase-type law is infinitely far from it.")

    def _rule(self, step: float) -> Rule:
        rule = self._density.rule(step, cuts=[self._horizon])
        return rule.where(rule.nodes < self._horizon)

    def _records(self, step: float, tails: bool) -> tuple[Sequence[Records], float]:
        """The nodes as records, and the mean log-likelihood that the target itself has on them."""
        rule = self._rule(step)
        shares = rule.weights / rule.weights.sum()
        # A heavy tail's far nodes weigh nothing, but a fit's log density there is as low as they are far.
        rule = rule.where(shares * (np.maximum(rule.nodes / self._unit, 1.0) if tails else 1.0) > LIGHTEST_NODE)
        shares = rule.weights / rule.weights.sum()
        best = float(shares @ rule.log_densities) + math.log(self._unit / self.mass)
        kinds: list[Records] = [Failures(rule.nodes, shares)]
        if self._horizon < math.inf:
            kinds.append(Survivals(np.array([self._horizon]), np.ones(1)))
            best -= math.log(2)
        elif self._early < 1:
            failed = np.cumsum(shares)
            extra = shares * np.maximum(failed, self._early) ** -EMPHASIS
            rows = (failed < 0.1) & (failed > self._early * 1e-6)
            kinds.append(Ordinates(rule.nodes[rows], 0.1 * extra[rows], rule.log_densities[rows]))
        return kinds, best / sum(float(kind.weights.sum()) for kind in kinds)

    def _divergence(self, point: Phases, step: float) -> tuple[float, float]:
        """The divergence, and the mean log density, on a rule that the fit has not seen."""
        kinds, best = self._records(step, tails=True)
        sample = Sample([kind.reduced(self._unit, cell=0.0) for kind in kinds])
        value = float(sample.weights @ sample.terms(*CF1Family(sample, len(point.rates)).evaluate(point)).logs)
        return best - value, value - math.log(self._unit)

    def at(
        self, phases: int, smaller: Phases | None = None, *, floor: float = GAIN_FLOOR, steps: int = 2000
    ) -> tuple[Approximation, Phases]:
        step, point = self._step / (1 if phases <= 32 else 2), None
        for _ in range(3):
            kinds, best = self._records(step, tails=False)
            sample = Sample([kind.reduced(self._unit, cell_width(phases)) for kind in kinds])
            family = CF1Family(sample, phases)
            effort = Effort((6, 20), steps, floor, RELATIVE_GAIN, best)
            climb = maximise(family, sample, effort, family.starts(smaller) if point is None else [point])
            point = climb.point
            divergence, loglik = self._divergence(point, step / 3)
            # A fit that looks much better on its own nodes has learnt the nodes.
            if divergence < 1.1 * (best - climb.value) + floor:
                break
            step /= 2
        assert point is not None
        law = family.distribution(point, self._unit)
        return Approximation(distribution=law, kl=max(divergence, 0.0), loglik=loglik, converged=climb.converged), point

    def within(self, tolerance: float) -> Approximation:
        """The first order that meets the tolerance, or else the best."""
        fits, smaller = [], None
        for phases in ORDERS:
            fit, smaller = self.at(phases, smaller, floor=min(GAIN_FLOOR, tolerance / 100))
            fits.append(fit)
            if fit.kl <= tolerance:
                break
        return min(fits, key=lambda fit: fit.kl)


def approximate(target: Any, *, phases: int | None = None, tol: float | None = None) -> Approximation:
    """The CF1 closest in Kullback-Leibler divergence to a distribution or a density function.

    Give the number of `phases`, or the divergence `tol` to reach with few phases (by default 1e-6).
    """
    if phases is not None and tol is not None:
        raise ModelError("approximate takes phases= or tol=, not both.")
    if phases is not None:
        phases = checked_phases(phases)
        result = Approximator(density_of(target)).at(phases)[0]
        if not result.converged:
            warn(f"the divergence, {result.kl:.2e}, was still falling when the fit stopped.", ConvergenceWarning)
        return result
    tol = DEFAULT_TOLERANCE if tol is None else checks.positive("tol", tol)
    result = Approximator(density_of(target)).within(tol)
    if result.kl > tol:
        warn(f"{ORDERS[-1]} phases reach a divergence of {result.kl:.2e}, not the {tol:g} asked for.", AccuracyWarning)
        return Approximation(distribution=result.distribution, kl=result.kl, loglik=result.loglik, converged=False)
    return result
