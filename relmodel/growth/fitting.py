"""Fitting growth models, and comparing them."""

from __future__ import annotations

import copy
import math
import weakref
from collections.abc import Iterable
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from relmodel.data.faults import FaultHistory
from relmodel.errors import AccuracyWarning, ConvergenceWarning, DataError, LimitError, ModelError, RelmodelError, warn
from relmodel.fitting.orders import select_order
from relmodel.fitting.search import PHASE_FAMILIES, one_of
from relmodel.growth.estimation import Problem
from relmodel.growth.names import MODELS, model_name
from relmodel.growth.results import GrowthFit
from relmodel.runtime import checks, progress

if TYPE_CHECKING:
    import pandas

MOST_PHASES = 200
# For each model: the most phases that a search tries, and how many in a row that are no better end it.
SEARCHES = {"cf1": (50, 12), "hyper-erlang": (20, 4), "hyper-exponential": (6, 2), "hypo-exponential": (12, 3)}
FORECAST_ORIGINS = (0.5, 0.7, 0.9)

# Fits to one history share their smaller orders.
_problems: weakref.WeakKeyDictionary[FaultHistory, Problem] = weakref.WeakKeyDictionary()


def _problem_of(history: Any) -> Problem:
    if not isinstance(history, FaultHistory):
        raise DataError(
            f"a history is needed, not {type(history).__name__}. "
            "Make one with rm.FaultHistory.from_counts, from_times or rm.read_faults."
        )
    if history not in _problems:
        # A copy, lest the entry keep its own key alive.
        _problems[history] = Problem(copy.copy(history))
    return _problems[history]


def _fitted(problem: Problem, model: str, phases: int | None, criterion: str) -> GrowthFit:
    if model not in PHASE_FAMILIES or phases:
        return GrowthFit(problem, problem.climb(model, phases or 1), model)
    most, patience = SEARCHES[model]
    fits = (GrowthFit(problem, climb, model) for climb in problem.candidates(model, most))
    best, tried = select_order(fits, attrgetter(criterion), patience=patience)
    best._candidates = tried
    return best


def fit_growth(
    history: FaultHistory, model: str = "cf1", *, phases: int | None = None, criterion: Literal["aic", "bic"] = "aic"
) -> GrowthFit:
    """Fit a software reliability growth model to a history of faults, by maximum likelihood.

    The model is a non-homogeneous Poisson process. The fit says how many faults remain, and how long to go on testing.

    Parameters
    ----------
    history
        The faults found so far, from `read_faults` or one of `FaultHistory`'s constructors.
    model
        The law of the time to find a fault. The phase-type ones are "cf1", "hyper-erlang", "hyper-exponential" and
        "hypo-exponential". The classical ones are "exponential" or "goel-okumoto", "delayed-s", "erlang", "gamma",
        "weibull", "lognormal", "pareto", "gompertz", "truncated-logistic" or "inflection-s", "truncated-normal",
        "truncated-extreme-value-max", "loglogistic" and "log-extreme-value-max".
    phases
        The number of phases of a phase-type or Erlang model, up to 200. By default it is searched.
    criterion
        The information criterion that chooses the number of phases.

    Warns
    -----
    AccuracyWarning
        If the history shows no growth in reliability, or is too poor to tell the shape of any model.
    ConvergenceWarning
        If the likelihood was still rising at the last step.

    Examples
    --------
    Each week finds half of the faults that are left:

    >>> fit = rm.fit_growth(rm.FaultHistory.from_counts([64, 32, 16, 8]), "goel-okumoto")
    >>> round(fit.total_faults), round(fit.remaining_faults)
    (128, 8)
    """
    problem, name = _problem_of(history), model_name(model)
    if phases is not None and name not in (*PHASE_FAMILIES, "erlang"):
        raise ModelError(f"the model {name} has no phases.")
    if phases is not None and (phases := checks.whole("phases", phases)) > MOST_PHASES:
        raise LimitError(f"{phases:,} phases are past the limit of {MOST_PHASES} for a growth model. Ask for fewer.")
    if name == "erlang" and phases:
        fit = GrowthFit(problem, problem.of_shape(phases), name)
    else:
        fit = _fitted(problem, name, phases, one_of("criterion", criterion, ("aic", "bic")))
    caveats = []
    if history.trend().verdict != "growth" and not fit.total_determined:
        caveats.append("no growth in reliability is seen, so the total number of faults is not determined.")
    elif history.trend().verdict == "decay":
        caveats.append("the trend test sees faults come ever faster, so the total rests on the model's shape alone.")
    if np.count_nonzero(np.unique(history.times[history.counts > 0])) < 2:
        caveats.append("all faults lie at one time or in one interval, which cannot tell the shape of any model.")
    for caveat in caveats:
        warn(caveat, AccuracyWarning)
    if not fit.converged:
        warn(f"the fit stopped because {fit._climb.stop_reason}.", ConvergenceWarning)
    if fit._candidates and name == "cf1" and fit.total_determined:
        caveats.append("a further, very slow phase could hide more faults than any history of this length would show.")
    fit.notes = (*fit.notes, *caveats)
    return fit


def _forecast_error(history: FaultHistory, earlier: list[Problem], model: str) -> float:
    errors = []
    for problem in earlier:
        fit, later = _fitted(problem, model, None, "aic"), history.times > problem.unit
        expected = problem.found + fit._found_between(problem.unit, history.times[later])
        errors.append(np.mean((expected - history.cumulative[later]) ** 2))
    return math.sqrt(np.mean(errors))


def compare_growth(
    history: FaultHistory,
    models: Iterable[str] | None = None,
    *,
    criterion: Literal["aic", "bic", "mse", "forecast_error"] = "aic",
) -> pandas.DataFrame:
    """Fit several growth models to one history, and rank them.

    Parameters
    ----------
    history
        The faults found so far.
    models
        Names of models, as for `fit_growth`. By default, all of them.
    criterion
        The column to rank by. "mse" is the mean squared error of the cumulative count. "forecast_error" is the root
        mean square error of its forecasts, from fits to the first 50%, 70% and 90% of the time.

    Returns
    -------
    pandas.DataFrame
        A row for each model, the best first. One that cannot be fitted has empty cells, and the reason as its `note`.

    Examples
    --------
    >>> history = rm.FaultHistory.from_counts([64, 32, 16, 8])
    >>> rm.compare_growth(history, ["delayed-s", "exponential"])["model"].tolist()
    ['exponential', 'delayed-s']
    """
    import pandas

    problem, ranking = _problem_of(history), one_of("criterion", criterion, ("aic", "bic", "mse", "forecast_error"))
    names = list(
        dict.fromkeys(map(model_name, [models] if isinstance(models, str) else MODELS if models is None else models))
    )
    cuts = {np.searchsorted(history.times, share * history.end, side="right") for share in FORECAST_ORIGINS}
    usable = [
        k for k in sorted(cuts) if 2 < k < len(history.times) and history.cumulative[k - 1] > 1 and history.times[k - 1]
    ]
    earlier, rows = [Problem(history._until(history.times[k - 1])) for k in usable], []
    columns = [
        "model",
        "phases",
        "free_parameters",
        "loglik",
        "aic",
        "bic",
        "mse",
        "remaining_faults",
        "total_determined",
    ]
    with progress.task("Comparing models") as report:
        for name in names:
            rows.append(row := dict[str, Any](model=name, note=""))
            try:
                fit = _fitted(problem, name, None, "bic" if ranking == "bic" else "aic")
                row |= {column: getattr(fit, column) for column in columns}
                row["note"] = "" if fit.converged else "not converged"
                row |= {"forecast_error": _forecast_error(history, earlier, name)} if earlier else {}
            except RelmodelError as error:
                row["note"] = str(error)
            report(len(rows) / len(names))
    table = pandas.DataFrame(rows, columns=[*columns[:7], "forecast_error", *columns[7:], "note"])
    table = table.astype({"phases": "Int64", "free_parameters": "Int64", "total_determined": "boolean"})
    table = table.astype(dict.fromkeys((*columns[3:8], "forecast_error"), "Float64"))
    return table.sort_values(ranking, kind="stable").reset_index(drop=True)
