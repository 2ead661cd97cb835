"""Records of times to failure or to repair."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relmodel.errors import DataError
from relmodel.numerics import checks
from relmodel.numerics.arrays import Bools, Floats


def _column(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    column = checks.floats(name, values, DataError)
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim != 1:
        raise DataError(f"{name} must be one column of numbers, not an array of shape {column.shape}.")
    if length is not None and len(column) != length:
        raise DataError(f"{name} has {len(column)} rows, and times has {length}.")
    return column


def _require(name: str, column: Floats, good: Bools, demand: str) -> None:
    if not good.all():
        row = int(np.argmin(good))
        raise DataError(f"row {row + 1}: {name}[{row}] is {column[row]:g}, and must be {demand}.")


class Lifetimes:
    """Times, each a failure or, where `observed` is false, a unit that was still running.

    A weight is the number of units that a row stands for, and need not be whole.
    """

    def __init__(
        self, times: ArrayLike, observed: ArrayLike | None = None, *, weights: ArrayLike | None = None
    ) -> None:
        ages = _column("times", times)
        if not len(ages):
            raise DataError("there are no rows of times.")
        _require("times", ages, np.isfinite(ages) & (ages >= 0), "a finite time of 0 or more")
        failed = np.ones(len(ages)) if observed is None else _column("observed", observed, len(ages))
        _require("observed", failed, (failed == 0) | (failed == 1), "true or false, or 1 or 0")
        units = np.ones(len(ages)) if weights is None else _column("weights", weights, len(ages))
        _require("weights", units, np.isfinite(units) & (units >= 0), "finite and 0 or more")
        if not units.any():
            raise DataError("every weight is 0, so there are no units.")
        self.times: Floats = checks.frozen(ages)
        self.observed: Bools = checks.frozen(failed == 1)
        self.weights: Floats = checks.frozen(units)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        failed, running = self.weights[self.observed].sum(), self.weights[~self.observed].sum()
        return f"<Lifetimes: {failed:g} observed, {running:g} right-censored>"


def as_lifetimes(data: Any) -> Lifetimes:
    """Records from themselves, from an array or Series of failure times, or from scipy's CensoredData."""
    if isinstance(data, Lifetimes):
        return data
    if type(data).__name__ == "CensoredData":
        # scipy offers no public way to read the values back.
        if len(data._left) or len(data._interval):
            raise DataError("left- and interval-censored times cannot be fitted; exact and right-censored ones can.")
        times = np.concatenate([data._uncensored, data._right])
        return Lifetimes(times, np.arange(len(times)) < len(data._uncensored))
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise DataError(f"the data must be numbers, not text. For a file, pass rm.read_lifetimes({str(data)!r}).")
    return Lifetimes(data)
