"""What fitting returns."""

from __future__ import annotations

from dataclasses import dataclass

from relmodel.distributions.phase_type import PhaseType


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A law fitted to records. `notes` say how records were treated, and what stays in doubt."""

    distribution: PhaseType
    loglik: float
    aic: float
    bic: float
    converged: bool
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Approximation:
    """A law fitted to a density. `loglik` is the mean of its log density under the target."""

    distribution: PhaseType
    kl: float
    loglik: float
    converged: bool
