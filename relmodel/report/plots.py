"""`plot`: which picture a result gets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from relmodel.data.empirical import empirical
from relmodel.data.faults import FaultHistory
from relmodel.distributions.adapters import as_distribution, is_law
from relmodel.distributions.arrivals import ArrivalProcess
from relmodel.errors import ModelError
from relmodel.fitting.arrivals.fitting import ArrivalFit
from relmodel.fitting.bayes.posterior import Posterior
from relmodel.fitting.results import Approximation, Fit
from relmodel.fitting.search import one_of
from relmodel.growth.model import GrowthModel
from relmodel.measures.model import Model
from relmodel.measures.solution import Solution
from relmodel.report import growth_plots, law_plots, measure_plots, table_plots
from relmodel.report.axes import axes_for
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats
from relmodel.studies.uncertainty import Uncertainty

# The kinds of plot, the first being the default; and what draws one of them.
Painter = tuple[Sequence[str], Callable[[str, Axes], Any]]


def _over_times(result: Any, times: Floats | None) -> Painter | None:
    if isinstance(result, Model):
        at = measure_plots.own_times(result) if times is None else times
        return measure_plots.KINDS, lambda kind, ax: measure_plots.curves(result.solve(at), kind, ax)
    if isinstance(result, GrowthModel):
        return growth_plots.KINDS, lambda kind, ax: growth_plots.growth_plot(result, kind, ax, times)
    if isinstance(result, Approximation):
        return law_plots.KINDS[:3], lambda kind, ax: law_plots.approximation_plot(result, kind, ax, times)
    if isinstance(result, Posterior):
        kinds, law = ("survival", "density", "hazard", "probability"), result.predictive
        beside = {"records": empirical(result._records), "sample": result._spread(law_plots.DRAWS)}
        return kinds, lambda kind, ax: law_plots.law_plot(law, kind, ax, times, **beside)  # type: ignore[arg-type]
    if isinstance(result, Fit):
        fitted, records = result.distribution, result._empirical
        return law_plots.KINDS, lambda kind, ax: law_plots.law_plot(fitted, kind, ax, times, records=records)
    if is_law(result):
        return law_plots.KINDS[:3], lambda kind, ax: law_plots.law_plot(as_distribution(result, "law"), kind, ax, times)
    return None


def _as_it_stands(result: Any) -> Painter:
    if isinstance(result, Solution):
        return measure_plots.KINDS, lambda kind, ax: measure_plots.curves(result, kind, ax)
    if isinstance(result, Uncertainty):
        return list(result.values), lambda kind, ax: measure_plots.draws(result, kind, ax)
    if isinstance(result, FaultHistory):
        return growth_plots.KINDS, lambda kind, ax: growth_plots.history_plot(result, kind, ax)
    if isinstance(result, ArrivalFit | ArrivalProcess):
        return ["autocorrelation"], lambda kind, ax: law_plots.autocorrelation(result, ax)
    if hasattr(result, "select_dtypes"):
        return table_plots.kinds_of(result), lambda kind, ax: table_plots.table_plot(result, kind, ax)
    if hasattr(result, "sequence_probabilities"):
        names, values = zip(*result.sequence_probabilities().items(), strict=True)
        return ["probability"], lambda kind, ax: table_plots.bars(names, values, kind, ax)
    raise ModelError(f"there is no plot of {type(result).__name__}. Pass a model, a law, a fit or another result.")


def plot(result: Any, kind: str | None = None, *, ax: Axes | None = None, times: ArrayLike | None = None) -> Axes:
    """Plot a model, a law or any result on new matplotlib axes, or on `ax`, and return them.

    `kind` is a measure of a solution; "density", "survival", "hazard" or "probability" of a fit; "mean_value" or
    "intensity" of a growth model; or a column of a table. `times` replace those that a curve would be drawn at.
    """
    at = None if times is None else checks.times("times", times).ravel()
    if at is not None and (len(at) < 2 or not np.isfinite(at).all()):
        raise ModelError("times must be two or more finite times.")
    if (painter := _over_times(result, at)) is None:
        painter = _as_it_stands(result)
        if at is not None:
            raise ModelError(f"a plot of {type(result).__name__} takes no times=.")
    kinds, paint = painter
    kind = kinds[0] if kind is None else one_of("kind of plot", kind, kinds)
    paint(kind, ax := axes_for(ax))
    return ax
