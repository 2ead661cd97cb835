"""A model over a grid of parameters, and the best value of one."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from relmodel.data.text import as_path
from relmodel.errors import AccuracyWarning, LimitError, ModelError, quoted, warn
from relmodel.runtime import checks
from relmodel.studies.checkpoints import Checkpoint, key_of
from relmodel.studies.evaluation import (
    Measure,
    Measures,
    Noisy,
    Outcome,
    at_point,
    check_names,
    complemented,
    known_error,
    measures_of,
    only_value,
    outcomes,
    pass_on_warnings,
)

if TYPE_CHECKING:
    import pandas

MOST_POINTS = 1_000_000
SCAN = 17
WORST = 1e100
# A change of this share, within so little of the searched range, is a jump.
JUMP, NEARBY = 0.005, 1e-5


def _grid(parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
    axes = [
        list(each) if isinstance(each, Iterable) and not isinstance(each, str) else [each]
        for each in parameters.values()
    ]
    if not axes or not all(axes):
        raise ModelError("a sweep needs one or more parameters, each with one or more values.")
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise LimitError(f"a sweep of {count:,} points is past the limit of {MOST_POINTS:,}. Use a coarser grid.")
    plain = ([each.item() if isinstance(each, np.generic) else each for each in axis] for axis in axes)
    return [dict(zip(parameters, values, strict=True)) for values in itertools.product(*plain)]


def _agree(first: Outcome, second: Outcome) -> bool:
    return first.values.keys() == second.values.keys() and all(
        math.isclose(value, second.values[name], rel_tol=1e-6) for name, value in first.values.items()
    )


def sweep(
    model: Callable[..., object],
    measure: Measures,
    parameters: Mapping[str, object],
    *,
    checkpoint: str | os.PathLike[str] | None = None,
) -> pandas.DataFrame:
    """Solve a model at every combination of its parameters' values.

    Parameters
    ----------
    model
        A function that takes the parameters as keywords and returns a model, or a `ModelFile`.
    measure
        A name such as "unavailability", "mttf" or "probability"; a function of the model, such as
        `lambda model: model.unreliability(8760)`; a list of those; or a mapping from labels to them.
    parameters
        The values to try, as a list or an array for each parameter's name. A single value is held fixed.
    checkpoint
        A file to which each finished point is added. A later call with the same file solves only the rest, so an
        interrupted sweep resumes. A file of another sweep or model is refused.

    Returns
    -------
    table
        A row for each point, with a column for each parameter and each measure. A point that fails has empty cells
        and its reason under `error`, and costs no other its result. Its warnings are under `warning`.

    Examples
    --------
    >>> def pair(life):
    ...     return rm.BlockDiagram(rm.Parallel(*(rm.Component(k, failure=rm.Exponential(mean=life)) for k in "AB")))
    >>> rm.sweep(pair, "mttf", {"life": [1000, 2000]})[["life", "mttf"]].round()
       life    mttf
    0  1000  1500.0
    1  2000  3000.0
    """
    import pandas

    check_names(model, parameters)
    measures, points = measures_of(measure), _grid(parameters)
    work, store, found = partial(at_point, model, measures), None, dict[int, Outcome]()
    if checkpoint is not None:
        store = Checkpoint(
            as_path(checkpoint, ModelError), list(parameters), list(measures), getattr(model, "_digest", "")
        )
        found = {k: store.finished[key] for k, point in enumerate(points) if (key := key_of(point)) in store.finished}
        # Nothing says whether a function is still the same, but its value at a point does.
        if found and not _agree(found[max(found)], work(points[max(found)])):
            raise store.mismatch()
    pending = [k for k in range(len(points)) if k not in found]
    for k, each in zip(pending, outcomes(work, [points[k] for k in pending], "Sweep"), strict=True):
        found[k] = each
        if store and not each.error:
            store.add(points[k], each)
    rows = [found[k] for k in range(len(points))]
    if failed := [each.error for each in rows if each.error]:
        warn(f"{len(failed):,} of {len(rows):,} points failed, the first with: {failed[0]}", AccuracyWarning)
    pass_on_warnings(rows, "points", "A difference between points that is within their errors may be noise.")
    names = list(dict.fromkeys(name for each in rows for name in each.values)) or list(measures)
    if taken := {*parameters} & {*names, "error", "warning"} or {*names} & {"error", "warning"}:
        raise ModelError(f"{quoted(min(taken))} would name two columns. Give the measure another label.")
    cells = [
        point | each.values | {"error": each.error, "warning": each.warning}
        for point, each in zip(points, rows, strict=True)
    ]
    table = pandas.DataFrame(cells, columns=[*parameters, *names, "error", "warning"])
    table.attrs["parameters"] = list(parameters)
    return table


@dataclass(frozen=True)
class Optimum:
    """The best value of a parameter, as `optimize` returns it.

    Attributes
    ----------
    parameter
        The name of the parameter that was varied.
    x
        Its best value.
    value
        The measure at that value.
    at_bound
        Whether `x` is an end of the searched range, so that a better value may lie beyond it.

    Examples
    --------
    >>> def valve(q):
    ...     return rm.FaultTree(rm.Component("valve", probability=q))
    >>> best = rm.optimize(valve, "probability", {"q": (0.1, 0.5)})
    >>> best.parameter, best.x, best.at_bound
    ('q', 0.1, True)
    """

    parameter: str
    x: float
    value: float
    at_bound: bool


def _contenders(seen: Mapping[float, Outcome], sign: float) -> list[float]:
    """The tried places that their errors leave in the running, with a neighbour on each side; in rising order."""
    places, ends = sorted(x for x in seen if not seen[x].error), []
    for x in places:
        value = sign * only_value(seen[x], "")
        error = known_error(seen[x], "an optimum") if seen[x].noisy else seen[x].relative_error or 0.0
        slack = math.inf if error == math.inf else error * abs(value) if math.isfinite(value) else 0.0
        ends.append((value - slack, value + slack) if slack < math.inf else (-math.inf, math.inf))
    ceiling = min((high for _, high in ends), default=math.inf)
    running = [k for k, (low, _) in enumerate(ends) if low <= ceiling]
    if len(running) == len(places) and any(seen[x].noisy for x in places):
        raise ModelError(
            "the measure is simulated, and over the whole range it changes by less than its error, so an optimum "
            "would be mere noise. Widen the range, or sweep it."
        )
    return places[max(running[0] - 1, 0) : running[-1] + 2] if running else []


def optimize(
    model: Callable[..., object], measure: Measure, parameters: Mapping[str, object], *, maximize: bool = False
) -> Optimum:
    """Find the value of one parameter at which a measure is least, such as the best age for replacement.

    The whole range is scanned first, since a measure may have several dips, and the best place is then refined.
    An `AccuracyWarning` tells of values that could not be solved, and of an optimum at which the measure jumps.

    Simulated values are not refined, since that would follow their noise. The result is then the best place tried,
    and a warning gives the range in which the optimum may lie.

    Parameters
    ----------
    model
        A function that takes the parameters as keywords and returns a model, or a `ModelFile`.
    measure
        One number of the model: a name such as "unavailability", "mttf" or "probability", or a function such as
        `lambda model: model.unreliability(8760)`.
    parameters
        The bounds `(low, high)` of exactly one parameter, and the fixed values of any others, by name.
    maximize
        Whether to find the greatest value of the measure instead.

    Raises
    ------
    ModelError
        If the measure is simulated, and its error is not known or hides all its change over the range.

    Examples
    --------
    >>> def line(share):  # two units in series split a load, and wear with the square of their share
    ...     a = rm.Component("A", failure=rm.Exponential(rate=share**2))
    ...     return rm.BlockDiagram(rm.Series(a, rm.Component("B", failure=rm.Exponential(rate=3 * (1 - share) ** 2))))
    >>> best = rm.optimize(line, "mttf", {"share": (0.1, 0.9)}, maximize=True)
    >>> round(best.x, 3), round(best.value, 3)
    (0.75, 1.333)
    """
    from scipy.optimize import minimize_scalar

    check_names(model, parameters)
    if len(free := [name for name, each in parameters.items() if isinstance(each, tuple | list)]) != 1:
        raise ModelError("optimize needs exactly one parameter with bounds (low, high).")
    low, high = checks.vector(f"the bounds of {quoted(name := free[0])}", parameters[name], 2).tolist()
    if not -math.inf < low < high < math.inf:
        raise ModelError(f"the bounds of {quoted(name)} must be finite and rising, not {low:g} and {high:g}.")
    measure, flipped = complemented(measure)
    work = partial(at_point, model, measures_of(measure))
    sign, seen = -1.0 if maximize != flipped else 1.0, dict[float, Outcome]()

    def cost(x: float) -> float:
        seen[x] = seen.get(x) or work({**parameters, name: x})
        return WORST if seen[x].error else float(np.clip(sign * only_value(seen[x], ""), -WORST / 2, WORST / 2))

    def smooth_cost(x: float) -> float:
        found = cost(x := float(x))
        if seen[x].noisy:
            raise Noisy
        return found

    # A scan first, since a measure may have several dips.
    scan = (np.geomspace if low > 0 and high > 20 * low else np.linspace)(low, high, SCAN).tolist()
    for x, each in zip(scan, outcomes(work, [{**parameters, name: x} for x in scan], "Scan"), strict=True):
        seen[x] = each
        if each.noisy:
            # Better to refuse now than after the whole scan.
            known_error(each, "an optimum")
    best = int(np.argmin([cost(x) for x in scan]))
    left, right = scan[max(best - 1, 0)], scan[min(best + 1, SCAN - 1)]
    if not any(seen[x].noisy for x in _contenders(seen, sign)):
        with contextlib.suppress(Noisy):
            minimize_scalar(smooth_cost, bounds=(left, right), options={"xatol": 1e-6 * (right - left)})
    value = only_value(seen[x := min(seen, key=cost)], f"at {name} = {x:g}")
    if failed := [f"{name} = {at:g}: {each.error}" for at, each in seen.items() if each.error]:
        warn(f"{len(failed)} of {len(seen)} values could not be tried, the first {failed[0]}", AccuracyWarning)
    best_found = Optimum(name, x, 1 - value if flipped else value, x in (low, high))
    near_best = _contenders(seen, sign)
    if any(seen[at].noisy for at in near_best):
        warn(
            f"the measure is simulated near its optimum, which may lie anywhere from {name} = {near_best[0]:.6g} to "
            f"{near_best[-1]:.6g}. {name} = {x:.6g} is the best of {len(seen)} values tried, and its measure has an "
            f"error of {(seen[x].relative_error or 0.0) * abs(value):.2g}.",
            AccuracyWarning,
        )
        return best_found
    beside = (cost(near) for side in (-1, 1) if low < (near := x + side * NEARBY * (right - left)) < high)
    if any(abs(each - cost(x)) > JUMP * abs(value) for each in beside if each < WORST) and abs(value) > 0:
        warn(
            f"the measure changes abruptly at {name} = {x:.12g}, so a rounded value may do far worse.", AccuracyWarning
        )
    pass_on_warnings([seen[x]], "optimum")
    return best_found
