"""Draws from the posterior of a phase-type law."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from relmodel.data.lifetimes import Lifetimes
from relmodel.distributions._bidiagonal import sort_phases
from relmodel.distributions.closure import mixture
from relmodel.distributions.families import CF1
from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import ModelError, require_extra
from relmodel.fitting import _general_kernel
from relmodel.fitting.bayes import diagnostics
from relmodel.fitting.general import law_of_flows
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats, Numbers, Scalar

if TYPE_CHECKING:
    import pandas
    from arviz import InferenceData
    from xarray import DataTree

QUANTILES = (0.1, 0.5, 0.9)
PREDICTIVE_PHASES = 1000


def percentile_interval(values: Any, level: float) -> tuple[Any, Any]:
    """The central interval of a row of values for each draw."""
    draws, tail = checks.floats("the function's values", values), (1 - checks.fraction("level", level)) / 2
    if np.isnan(draws).any():
        raise ModelError("the function is not a number for some draws.")
    low, high = np.quantile(draws, tail, axis=0, method="lower"), np.quantile(draws, 1 - tail, axis=0, method="higher")
    return checks.shaped(np.asarray(low), draws[0]), checks.shaped(np.asarray(high), draws[0])


class Posterior:
    """The laws that `sample_posterior` drew, as a sequence: those of the first chain, then the second, and so on.

    Attributes
    ----------
    notes
        How recorded times of 0 were treated, if there were any.

    Examples
    --------
    >>> posterior = rm.sample_posterior([2, 4, 6, 8], phases=1, draws=400)
    >>> len(posterior), posterior[0].phases, posterior.converged
    (400, 1, True)
    """

    def __init__(
        self, alphas: Floats, flows: Floats, acyclic: bool, records: Lifetimes, notes: tuple[str, ...]
    ) -> None:
        """The arrays have the chain and the draw as their first axes."""
        self._shape, self._acyclic, self._records, self.notes = alphas.shape[:2], acyclic, records, notes
        self._alphas, self._flows = alphas.reshape(-1, *alphas.shape[2:]), flows.reshape(-1, *flows.shape[2:])

    def __len__(self) -> int:
        return len(self._alphas)

    def __getitem__(self, draw: int) -> PhaseType:
        alpha, flows = self._alphas[draw].copy(), self._flows[draw]
        if self._acyclic:
            sort_phases(alpha, rates := flows.sum(axis=1))
            return CF1(alpha, rates)
        return law_of_flows(alpha, flows)

    def _spread(self, count: int) -> list[PhaseType]:
        return [self[k] for k in np.unique(np.linspace(0, len(self) - 1, count).astype(int)).tolist()]

    @overload
    def interval(self, function: Callable[[PhaseType], Scalar], level: float = 0.95) -> tuple[float, float]: ...
    @overload
    def interval(self, function: Callable[[PhaseType], Numbers], level: float = 0.95) -> tuple[Floats, Floats]: ...
    def interval(
        self, function: Callable[[PhaseType], Scalar | Numbers], level: float = 0.95
    ) -> tuple[float, float] | tuple[Floats, Floats]:
        """The central credible interval of any function of the law, as (low, high).

        Parameters
        ----------
        function
            Takes a law, and gives a number or an array. For an array, each end of the interval is one too.
        level
            The posterior probability that the interval holds.

        Examples
        --------
        The probability of lasting 5 hours, which is about 1/e:

        >>> posterior = rm.sample_posterior([2, 4, 6, 8] * 20, phases=1, draws=400)
        >>> [round(end, 1) for end in posterior.interval(lambda law: law.sf(5), level=0.8)]
        [0.3, 0.4]
        """
        if not callable(function):
            raise ModelError("interval needs a function of a law, such as lambda law: law.mean().")
        return percentile_interval([function(self[k]) for k in range(len(self))], level)

    @cached_property
    def predictive(self) -> PhaseType:
        """The law of a further record: a mixture of evenly spaced draws, with some 1,000 phases in all."""
        laws = self._spread(max(PREDICTIVE_PHASES // self._alphas.shape[1], 50))
        return mixture(laws, np.full(len(laws), 1 / len(laws)))

    @cached_property
    def _quantities(self) -> dict[str, Floats]:
        """The parameters of a law cannot be told from data, but these can."""
        size, moves = self._alphas.shape[1], self._flows[:, :, :-1]
        stays = np.linalg.inv(self._flows.sum(axis=2)[:, :, None] * np.eye(size) - moves)
        means = np.einsum("di,dij->d", self._alphas, stays)
        grid, no_edges = np.geomspace(1e-4, 30.0, 80), np.empty((0, 2), dtype=np.int64)
        levels, quantiles, surviving = np.log(-np.log1p(-np.array(QUANTILES))), [], np.ones(len(grid), dtype=bool)
        for alpha, flows, own, mean in zip(self._alphas, self._flows, stays, means, strict=True):
            logs = _general_kernel.sweep(
                alpha, flows[:, :-1].copy(), flows[:, -1].copy(), own, no_edges, mean * grid, surviving
            )[0]
            quantiles.append(mean * np.exp(np.interp(levels, np.log(np.maximum(-logs, 1e-300)), np.log(grid))))
        names = ["mean", *(f"{level:.0%} quantile" for level in QUANTILES)]
        return {
            name: values.reshape(self._shape)
            for name, values in zip(names, [means, *np.transpose(quantiles)], strict=True)
        }

    @cached_property
    def _checks(self) -> dict[str, dict[str, float]]:
        return {
            name: {
                "median": float(np.median(draws)),
                "r_hat": diagnostics.r_hat(draws),
                "effective_size": diagnostics.effective_size(draws),
                "geweke": diagnostics.geweke(draws),
            }
            for name, draws in self._quantities.items()
        }

    @property
    def diagnostics(self) -> pandas.DataFrame:
        """A DataFrame for the mean and three quantiles: the median, R-hat, the effective size and Geweke's score."""
        import pandas

        return pandas.DataFrame.from_dict(self._checks, orient="index")

    @property
    def converged(self) -> bool:
        """Whether the chains have mixed: in `diagnostics`, R-hat is below 1.05 and the effective size above 100."""
        return all(each["r_hat"] < 1.05 and each["effective_size"] > 100 for each in self._checks.values())

    def to_arviz(self) -> InferenceData | DataTree:
        """The mean and three quantiles of each draw, by chain, for the plots and checks of ArviZ.

        It needs the arviz extra. The result is a `DataTree` from ArviZ 1.0 on, and an `InferenceData` before.

        Examples
        --------
        >>> posterior = rm.sample_posterior([2, 4, 6, 8], phases=1, draws=400, chains=4)
        >>> posterior.to_arviz().posterior["mean"].shape
        (4, 100)
        """
        arviz = require_extra("arviz", "arviz")
        if int(arviz.__version__.split(".")[0]) < 1:
            return arviz.from_dict(posterior=self._quantities)
        return arviz.from_dict({"posterior": self._quantities})

    def __repr__(self) -> str:
        low, high = np.quantile(self._quantities["mean"], [0.025, 0.975])
        state = "" if self.converged else ", not mixed"
        return f"<Posterior of {len(self):,} draws{state}: the mean is from {low:.4g} to {high:.4g} at 95%>"
