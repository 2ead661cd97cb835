"""What fitting returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from relmodel.data.empirical import Empirical, empirical
from relmodel.data.lifetimes import Counts, Lifetimes
from relmodel.distributions.base import Distribution
from relmodel.distributions.families import HyperErlang
from relmodel.numerics.quadrature import Density
from relmodel.runtime.arrays import Floats

MOST_COMPARED = 20_000


def as_lines(facts: dict[str, str], notes: tuple[str, ...]) -> str:
    return "\n".join(f"{name:16}{text}" for name, text in [*facts.items(), *(("note", each) for each in notes)])


def survival_within(law: Distribution, window: tuple[Floats, Floats], times: Floats) -> Floats:
    """Of the units that fail within the spans of a window."""
    later = sum(
        law.sf(np.clip(np.append(0.0, times), low, high)) - law.sf(high) for low, high in zip(*window, strict=True)
    )
    return np.asarray(later[1:] / max(later[0], 1e-300))  # type: ignore[index]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A law fitted to records. `history` is the log-likelihood before and after each step.

    `notes` say how records were treated, and any caveats.
    """

    distribution: Any
    family: str
    loglik: float
    aic: float
    bic: float
    free_parameters: int
    converged: bool
    stop_reason: str
    history: Floats
    notes: tuple[str, ...] = ()
    _records: Lifetimes | Counts
    _candidates: tuple[Fit, ...] = ()

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"phases": getattr(law := each.distribution, "phases", None)}
            | (
                {"shapes": law.shapes.tolist()}
                if each.family == "hyper-erlang" and isinstance(law, HyperErlang)
                else {}
            )
            | {name: getattr(each, name) for name in ("free_parameters", "loglik", "aic", "bic", "converged")}
            for each in self._candidates or (self,)
        ]

    @property
    def candidates(self) -> Any:
        """A DataFrame of the orders that were tried."""
        import pandas

        return pandas.DataFrame(self._rows())

    @cached_property
    def _empirical(self) -> Empirical:
        return empirical(self._records)

    @cached_property
    def distances(self) -> dict[str, float]:
        """To the curve of the records: the largest gap in probability, and the root mean square over the failures."""
        curve = self._empirical
        rows = np.unique(np.linspace(0, len(curve.lower) - 1, min(len(curve.lower), MOST_COMPARED)).astype(int))
        fitted = survival_within(self.distribution, curve.window, np.append(curve.lower[rows], curve.upper[rows]))
        gaps = np.stack([curve.before[rows], curve.after[rows]]) - fitted.reshape(2, -1)
        masses, (early, late) = (curve.before - curve.after)[rows], gaps
        square = masses @ (early**2 + early * late + late**2) / 3 / max(masses.sum(), 1e-300)
        return {"kolmogorov_smirnov": float(np.abs(gaps).max(initial=0.0)), "root_mean_square": float(np.sqrt(square))}

    def _facts(self) -> dict[str, str]:
        law, phases = self.distribution, getattr(self.distribution, "phases", 0) * (self.family != "exponential")
        shapes = f", shapes {law.shapes.tolist()}" if self.family == "hyper-erlang" else ""
        chosen = f", chosen among {len(self._candidates)}" * bool(self._candidates)
        what = f"{self.family} with {phases} phase{'s' * (phases != 1)}{shapes}{chosen}" if phases else repr(law)
        criteria = f"AIC {self.aic:.2f}, BIC {self.bic:.2f}, free parameters {self.free_parameters}"
        largest, typical = self.distances.values()
        return {
            "records": self._records._census(),
            "law": what,
            "mean": f"{law.mean():.6g} (standard deviation {law.std():.6g}, median {law.ppf(0.5):.6g})",
            "log-likelihood": f"{self.loglik:.4f} ({criteria})",
            "distance": f"at most {largest:.4f}, and typically {typical:.4f}, from {self._empirical.name}",
            "stopped": f"at step {self.iterations}, because {self.stop_reason}",
        }

    def summary(self) -> str:
        return as_lines(self._facts(), self.notes)

    def __repr__(self) -> str:
        return self.summary()


@dataclass(frozen=True, kw_only=True, eq=False)
class Approximation:
    """A law fitted to a density. `loglik` is the mean of its log density under the target."""

    distribution: Any
    kl: float
    loglik: float
    converged: bool
    _target: Density = field(repr=False)
