"""What fitting returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from relmodel.data.empirical import Empirical, empirical
from relmodel.data.lifetimes import Counts, Lifetimes
from relmodel.distributions.base import Distribution
from relmodel.distributions.families import HyperErlang
from relmodel.numerics.quadrature import Density
from relmodel.runtime.arrays import Floats

if TYPE_CHECKING:
    import pandas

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
    """A distribution fitted to records by `fit`, with what is needed to judge it. Printing it gives a summary.

    Attributes
    ----------
    distribution
        The fitted law, which serves wherever a model takes one.
    family
        The name of its family, such as "cf1" or "weibull".
    loglik
        Its log-likelihood on the records.
    aic, bic
        Akaike's and the Bayesian information criterion. Among fits to the same records, lower is better.
    free_parameters
        The number of parameters that those criteria count.
    converged
        Whether the likelihood had stopped rising.
    stop_reason
        Why the optimiser stopped, in words.
    history
        The log-likelihood at the start and after each step.
    notes
        How unusual records were treated, and any caveats about the fit.

    Examples
    --------
    >>> fit = rm.fit([1, 2, 3], family="exponential")
    >>> round(fit.distribution.mean(), 6), fit.free_parameters, fit.converged
    (2.0, 1, True)
    """

    distribution: Distribution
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
        """The number of steps that the optimiser took."""
        return len(self.history) - 1

    @property
    def _shapes(self) -> list[int]:
        law = self.distribution
        return law.shapes.tolist() if self.family == "hyper-erlang" and isinstance(law, HyperErlang) else []

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"phases": getattr(each.distribution, "phases", None)}
            | ({"shapes": each._shapes} if each._shapes else {})
            | {name: getattr(each, name) for name in ("free_parameters", "loglik", "aic", "bic", "converged")}
            for each in self._candidates or (self,)
        ]

    @property
    def candidates(self) -> pandas.DataFrame:
        """A DataFrame with a row for each number of phases that was tried: its log-likelihood, AIC and BIC."""
        import pandas

        return pandas.DataFrame(self._rows())

    @cached_property
    def _empirical(self) -> Empirical:
        return empirical(self._records)

    @cached_property
    def distances(self) -> dict[str, float]:
        """How far the fitted survival function is from the records' own: Kaplan-Meier's, or Turnbull's for intervals.

        "kolmogorov_smirnov" is the largest gap in probability, and "root_mean_square" the typical one at a failure.
        """
        curve = self._empirical
        rows = np.unique(np.linspace(0, len(curve.lower) - 1, min(len(curve.lower), MOST_COMPARED)).astype(int))
        fitted = survival_within(self.distribution, curve.window, np.append(curve.lower[rows], curve.upper[rows]))
        gaps = np.stack([curve.before[rows], curve.after[rows]]) - fitted.reshape(2, -1)
        masses, (early, late) = (curve.before - curve.after)[rows], gaps
        square = masses @ (early**2 + early * late + late**2) / 3 / max(masses.sum(), 1e-300)
        return {"kolmogorov_smirnov": float(np.abs(gaps).max(initial=0.0)), "root_mean_square": float(np.sqrt(square))}

    def _facts(self) -> dict[str, str]:
        law, phases = self.distribution, getattr(self.distribution, "phases", 0) * (self.family != "exponential")
        branches = f", shapes {self._shapes}" if self._shapes else ""
        chosen = f", chosen among {len(self._candidates)}" * bool(self._candidates)
        what = f"{self.family} with {phases} phase{'s' * (phases != 1)}{branches}{chosen}" if phases else repr(law)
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
        """A few lines of text on the records, the law, how well it fits, and why the optimiser stopped.

        Examples
        --------
        >>> print(rm.fit([1, 2, 3], family="exponential").summary())
        records ...
        mean            2 (standard deviation 2, median 1.38629)
        ...
        """
        return as_lines(self._facts(), self.notes)

    def __repr__(self) -> str:
        return self.summary()


@dataclass(frozen=True, kw_only=True, eq=False)
class Approximation:
    """A distribution fitted to a density by `approximate`, with its distance from that target.

    Attributes
    ----------
    distribution
        The fitted law, which is phase-type unless a classical family was asked for.
    kl
        Its Kullback-Leibler divergence from the target, which is 0 for a perfect fit.
    loglik
        The mean of its log density under the target.
    converged
        Whether the divergence had stopped falling, and met `tol` where that applies.

    Examples
    --------
    The exponential law closest to a uniform one has the same mean, and a divergence of 1 - log 2:

    >>> result = rm.approximate(rm.Uniform(0, 1), phases=1)
    >>> round(result.distribution.mean(), 3), round(result.kl, 3)
    (0.5, 0.307)
    """

    distribution: Distribution
    kl: float
    loglik: float
    converged: bool
    _target: Density = field(repr=False)
