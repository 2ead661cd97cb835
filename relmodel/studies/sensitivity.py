"""Derivatives of a measure, by differences in the logarithm of each parameter, extrapolated to no step."""

from __future__ import annotations

import contextlib
import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from relmodel.errors import AccuracyWarning, ModelError, quoted, warn
from relmodel.studies.evaluation import (
    Measure,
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

FIRST_STEP = 0.2
LEVELS = 7
GOOD_ENOUGH = 1e-9
SETTLED = 1e-7
DOUBTFUL = 0.01
ROUNDING = 4e-16
# Over this step, values that are good to 2% give an elasticity to 0.08, and a measure is still near a power law.
WIDE_STEP = 0.25


def _extrapolated(difference: Callable[[float], float], step: float, order: int, noise: float) -> tuple[float, float]:
    """Ridders' tableau: the entry with the least error, and that error."""
    rows, best = list[list[float]](), (0.0, math.inf)
    for level in range(LEVELS):
        rows.append(row := [difference(step / 2**level)])
        for k in range(level):
            row.append(row[k] + (row[k] - rows[-2][k]) / (2 ** (order * (k + 1)) - 1))
            error = max(abs(row[-1] - row[-2]), abs(row[-1] - rows[-2][k])) + noise * 2**level / step
            best = min(best, (row[-1], error), key=lambda each: each[1])
        if level and (
            best[1] <= GOOD_ENOUGH * abs(best[0]) or (level > 1 and abs(row[-1] - rows[-2][-1]) >= 2 * best[1])
        ):
            break
    return best


def _derivative(
    work: Callable[..., Outcome], base: Mapping[str, Any], nominal: Outcome, item: tuple[str, float]
) -> Outcome:
    if not nominal.noisy:
        with contextlib.suppress(Noisy):
            return _smooth_derivative(work, base, only_value(nominal, ""), item)
    try:
        return _noisy_derivative(work, base, nominal, item)
    except ModelError as reason:
        return Outcome({}, str(reason))


def _noisy_derivative(
    work: Callable[..., Outcome], base: Mapping[str, Any], nominal: Outcome, item: tuple[str, float]
) -> Outcome:
    """One wide central difference of the measure's logarithm, which is exact for a power law.

    Common random numbers make much of the noise cancel, but the error does not count on that. It also holds half the
    gap between the slopes on the two sides, between which the true one lies.
    """
    name, x = item
    if not x:
        raise ModelError("the measure is simulated, and a parameter at 0 has no scale for a step wider than the noise.")
    below, above = (work({**base, name: x * math.exp(shift)}) for shift in (-WIDE_STEP, WIDE_STEP))
    points = below, nominal, above
    low, value, high = (only_value(each, f"near {name} = {x:g}") for each in points)
    errors = [known_error(each, "a derivative") for each in points]
    if not (value and 0 < low / value < math.inf and 0 < high / value < math.inf and max(errors) < 1):
        raise ModelError("the measure is simulated, and nearby it cannot be told from 0 or infinity.")
    back, forth = math.log(value / low) / WIDE_STEP, math.log(high / value) / WIDE_STEP
    elasticity, noise = (back + forth) / 2, -(math.log1p(-errors[0]) + math.log1p(-errors[2])) / (2 * WIDE_STEP)
    slack = (noise + abs(forth - back) / 2) * (1 + errors[1]) + abs(elasticity) * errors[1]
    return Outcome({"derivative": elasticity * value / x, "error": slack * abs(value / x)}, noisy=True)


def _smooth_derivative(
    work: Callable[..., Outcome], base: Mapping[str, Any], value: float, item: tuple[str, float]
) -> Outcome:
    """Where one side cannot be solved, as at a probability of 1, the other alone serves."""
    (name, x), seen = item, list[Outcome]()

    def at(shift: float) -> float:
        seen.append(work({**base, name: x * math.exp(shift) if x else shift}))
        if seen[-1].noisy:
            raise Noisy
        return only_value(seen[-1], f"near {name} = {x:g}")

    ways = [
        (lambda h: (at(h) - at(-h)) / (2 * h), 2),
        (lambda h: (value - at(-h)) / h, 1),
        (lambda h: (at(h) - value) / h, 1),
    ]
    # At 0 a parameter has no scale, so steps of many sizes are tried.
    steps = [FIRST_STEP / 16**k for k in range(5)] if x else [10.0**-k for k in range(1, 16, 2)]
    found, reason = list[tuple[float, float]](), ""
    for difference, order in ways if x else ways[2:]:
        for step in steps:
            try:
                found.append(_extrapolated(difference, step, order, ROUNDING * abs(value)))
            except ModelError as error:
                reason = str(error)
                continue
            # Shorter steps help near a bend, until they meet the measure's noise.
            if found[-1][1] <= SETTLED * abs(found[-1][0]) or (x and len(found) > 1 and found[-1][1] > found[-2][1]):
                break
        if found:
            break
    if not (found := [each for each in found if math.isfinite(each[0] + each[1])]):
        return Outcome({}, reason or "the measure is infinite nearby.")
    slope, slack = min(found, key=lambda each: each[1] / (abs(each[0]) or 1e-300))
    return Outcome(
        {"derivative": slope / (x or 1.0), "error": slack / abs(x or 1.0)},
        "",
        next((each.warning for each in seen if each.warning), ""),
    )


def _defaults(model: Any) -> dict[str, Any]:
    if hasattr(model, "parameters"):
        return dict(model.parameters)
    arguments = inspect.signature(model).parameters.values()
    return {each.name: each.default for each in arguments if each.default is not each.empty}


def sensitivity(
    model: Callable[..., object], measure: Measure, parameters: Mapping[str, object] | None = None
) -> pandas.DataFrame:
    """Rank a model's parameters by how strongly a measure depends on each.

    Where the measure is simulated, derivatives come from wide steps and are rough. An `AccuracyWarning` says so.

    Parameters
    ----------
    model
        A function that takes the parameters as keywords and returns a model, or a `ModelFile`.
    measure
        One number of the model: a name such as "unavailability", "mttf" or "probability", or a function such as
        `lambda model: model.unreliability(8760)`. Ask for an unreliability, not for a reliability near 1, whose
        change is lost in rounding.
    parameters
        The values at which the derivatives are taken. By default they are the function's defaults, or the file's
        values. Those that are not numbers are passed on as they are.

    Returns
    -------
    table
        A row for each parameter, the most influential first: its `value`, the measure's `derivative` by it, the
        `elasticity` (the measure's change in percent for one percent of the parameter), and the derivative's
        estimated absolute `error`. A parameter that cannot be varied, such as a count, has the reason as its `note`.

    Raises
    ------
    ModelError
        If the measure is worked out from simulated values, so that its own error is not known.

    Examples
    --------
    >>> def pump(life=900, repair=100):
    ...     laws = {"failure": rm.Exponential(mean=life), "repair": rm.Exponential(mean=repair)}
    ...     return rm.BlockDiagram(rm.Component("pump", **laws))
    >>> table = rm.sensitivity(pump, "unavailability")
    >>> table["elasticity"].round(4).sort_index().to_dict()
    {'life': -0.9, 'repair': 0.9}
    """
    import pandas

    check_names(model, base := {} if parameters is None else parameters)
    point = {
        k: float(v)
        for k, v in (_defaults(model) | dict(base)).items()
        if isinstance(v, numbers.Real) and not isinstance(v, bool)
    }
    if not point:
        raise ModelError("the model has no parameters with numbers as values. Give them in parameters.")
    measure, flipped = complemented(measure)
    work = partial(at_point, model, measures_of(measure))
    if not math.isfinite(value := only_value(nominal := work(base), "at the given point")):
        raise ModelError("the measure is infinite at the given point, so it has no derivative.")
    if nominal.noisy:
        known_error(nominal, "a derivative")
    found = list(outcomes(partial(_derivative, work, base, nominal), list(point.items()), "Sensitivity"))
    if rough := [name for name, each in zip(point, found, strict=True) if each.noisy]:
        warn(
            f"the measure is simulated, so the derivative by {', '.join(map(quoted, rough))} comes from wide steps "
            f"and is rough: see its error. {nominal.warning}".strip(),
            AccuracyWarning,
        )
    pass_on_warnings(found if rough else [nominal, *found], "parameters")
    sign, level, rows = -1.0 if flipped else 1.0, 1 - value if flipped else value, []
    for (name, x), each in zip(point.items(), found, strict=True):
        slope = sign * each.values.get("derivative", math.nan)
        elasticity = slope * x / level if level else math.nan
        rows.append(
            (
                name,
                x,
                slope,
                elasticity,
                each.values.get("error", math.nan),
                each.error or "the measure is 0" * (not level),
            )
        )
    largest = max((abs(slope * x) for _, x, slope, *_ in rows if not math.isnan(slope)), default=0.0)
    if doubtful := [
        quoted(row[0])
        for row in rows
        if row[0] not in rough and row[4] * abs(row[1]) > DOUBTFUL * max(abs(row[2] * row[1]), DOUBTFUL * largest) > 0
    ]:
        warn(
            f"the derivative by {', '.join(doubtful)} is uncertain by over {DOUBTFUL:.0%}. "
            "The measure may jump here; if not, lower the model's tol.",
            AccuracyWarning,
        )
    table = pandas.DataFrame(
        rows, columns=["parameter", "value", "derivative", "elasticity", "error", "note"]
    ).set_index("parameter")
    return table.sort_values("elasticity", key=abs, ascending=False, kind="stable")
