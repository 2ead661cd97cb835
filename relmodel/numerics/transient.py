"""Probabilities and rewards over time, each time by the route that costs least."""

from __future__ import annotations

import numpy as np

from relmodel.errors import LimitError
from relmodel.numerics import squaring
from relmodel.numerics.arrays import Floats
from relmodel.numerics.chain import Chain
from relmodel.numerics.curves import Curves, Readout
from relmodel.numerics.implicit import extrapolate
from relmodel.numerics.uniformization import uniformize

TOLERANCE = 1e-10
MOST_DENSE_STATES = 1500
MOST_RESULT_CELLS = 250_000_000
# Costs are counted in visits to one sparse entry, which take about a nanosecond.
DENSE_PRODUCT_COST = 0.06
IMPLICIT_COST_IN_JUMPS = 6000
RESCUE_COST = 1e11


def _squaring_cost(chain: Chain, times: Floats) -> float:
    levels = squaring.levels(squaring.short_step(chain), float(times[-1]))
    products = levels * DENSE_PRODUCT_COST * chain.size**2 * (chain.size + len(times))
    return float(products + (levels + squaring.TERMS) * (3e4 + 6.0 * chain.size**2))


def _jump_cost(chain: Chain) -> float:
    return chain.entries + 2.0 * chain.size + 100.0


def _stiff_route(readout: Readout, times: Floats, tolerance: float) -> Curves:
    """Implicit steps, and a slower route after all for the times at which they fall short."""
    chain = readout.chain
    curves = extrapolate(readout, times, tolerance)
    short = curves.errors.max(axis=1) > 10 * tolerance
    route = squaring.square
    if chain.size > 2 * MOST_DENSE_STATES:
        route = uniformize
        short &= times * chain.fastest * _jump_cost(chain) < RESCUE_COST
    if not short.any():
        return curves
    rescue = route(readout, times[short])
    curves.values[short], curves.errors[short] = rescue.values, rescue.errors
    return Curves(curves.values, curves.errors, (() if short.all() else curves.methods) + rescue.methods)


def solve(readout: Readout, times: Floats, tolerance: float = TOLERANCE) -> Curves:
    """The readout at finite, non-negative times in any order."""
    chain = readout.chain
    distinct, order = np.unique(times, return_inverse=True)
    if len(times) * readout.columns > MOST_RESULT_CELLS:
        raise LimitError(
            f"{len(times):,} times of {readout.columns:,} values each are more than the limit of "
            f"{MOST_RESULT_CELLS:,} values. Ask for fewer times at once."
        )
    if chain.fastest == 0 or not len(times):
        now = np.tile(readout.of(readout.start), (len(times), 1))
        values = np.hstack([now, now * times[:, None]]) if readout.integrate else now
        return Curves.with_error(values, np.zeros(len(times)), "uniformization")

    dense_cost = _squaring_cost(chain, distinct)
    implicit_cost = IMPLICIT_COST_IN_JUMPS * _jump_cost(chain) + 2e7
    # Squaring is the more accurate, so it is worth its cost unless few digits are wanted.
    dense = chain.size <= MOST_DENSE_STATES and (tolerance <= TOLERANCE or dense_cost < 2 * implicit_cost)
    # Mixing the records costs a few hundred visits a time, and more for later times.
    most_jumps = max((dense_cost if dense else implicit_cost) / _jump_cost(chain), 2.0 * chain.size * dense)
    if dense:
        most_jumps = min(most_jumps, max((dense_cost / len(distinct) / 100) ** 2, 2.0 * chain.size))
    split = int(np.searchsorted(distinct, most_jumps / chain.fastest, side="right"))

    parts = [uniformize(readout, distinct[:split])] if split else []
    if split < len(distinct):
        late = distinct[split:]
        parts.append(squaring.square(readout, late) if dense else _stiff_route(readout, late, tolerance))
    return Curves(
        np.vstack([part.values for part in parts])[order],
        np.vstack([part.errors for part in parts])[order],
        tuple(dict.fromkeys(method for part in parts for method in part.methods)),
    )
