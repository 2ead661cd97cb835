"""Names for the array types of the library."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

# Below this a float is about to lose digits to underflow.
TINY = 1e-290


def sums_by(labels: Ints, values: Floats, count: int = 0) -> Floats:
    """The sum of the values for each label from 0, for at least `count` labels."""
    return np.bincount(labels, values, count).astype(np.float64, copy=False)


def relative_gap(first: Floats, second: Floats) -> Floats:
    """How far apart two arrays are, entry by entry, as a share of the larger entry."""
    size = np.maximum(np.abs(first), np.abs(second))
    with np.errstate(invalid="ignore"):
        gap = np.abs(first - second) / np.maximum(size, TINY)
    return np.where(first == second, 0.0, np.nan_to_num(gap, nan=1.0))
