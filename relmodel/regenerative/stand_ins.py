"""The phase-type laws that stand in for a timer's law, in rows of rising accuracy.

A smooth law is fitted. A bounded or narrow one is put on a lattice: a row of m equal phases,
entered so that the law's mean is kept. That errs by a power series in 1 / m, which extrapolation
removes, while a fit to such a law would gain little from each further phase.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from relmodel.distributions.base import Distribution
from relmodel.distributions.families import in_line
from relmodel.distributions.phase_type import PhaseType
from relmodel.fitting.approximation import Approximator
from relmodel.numerics.arrays import Floats, sums_by
from relmodel.numerics.chain import Chain

FAR_TAIL = 1e-14
FIT_STEPS = 150
# With fewer phases, minding the early tail costs the body of the law too much.
FEWEST_PHASES_FOR_EARLY_TAIL = 20
NEVER = PhaseType._of(in_line(np.empty(0), np.zeros(1)), np.ones(1))


def _with_phase(law: PhaseType, alpha: Floats, rate: float) -> PhaseType:
    """With one more phase, at the end, which leads to no other."""
    rates = sparse.csr_array(sparse.block_diag([law._chain.rates, sparse.csr_array((1, 1))]))
    return PhaseType._of(Chain(rates, np.append(law.exit_rates, rate)), alpha)


def _sometimes(law: PhaseType, probability: float, otherwise: float) -> PhaseType:
    """The law with this probability, and else a time that never ends."""
    return _with_phase(law, np.append(probability * law.alpha, otherwise), 0.0) if otherwise > 0 else law


@dataclass(frozen=True)
class Exact:
    law: PhaseType

    @staticmethod
    def of(law: PhaseType, instant_rate: float) -> Exact:
        """Mass at zero becomes a phase so fast that no digit of a float can tell."""
        return Exact(_with_phase(law, np.append(law.alpha, law._atom), instant_rate) if law._atom else law)


@dataclass(frozen=True)
class Fitted:
    """Fitted up to `horizon`, with an eye on the early tail down to the probability `early`."""

    law: Distribution
    horizon: float = math.inf
    early: float = 1.0

    def at(self, phases: int, floor: float) -> PhaseType:
        return _fit(
            self.law, self.horizon, self.early if phases >= FEWEST_PHASES_FOR_EARLY_TAIL else 1.0, phases, floor
        )


@functools.lru_cache(maxsize=64)
def _approximator(law: Distribution, horizon: float, early: float) -> Approximator:
    return Approximator(law._density, horizon, early)


@functools.lru_cache(maxsize=1024)
def _fit(law: Distribution, horizon: float, early: float, phases: int, floor: float) -> PhaseType:
    # No fit starts from a smaller one: their errors must be independent for their gaps to show them.
    approximator = _approximator(law, horizon, early)
    fitted = approximator.at(phases, floor=floor, steps=FIT_STEPS)[0].distribution
    return fitted if horizon == math.inf else _sometimes(fitted, approximator.mass, 1 - approximator.mass)


@dataclass(frozen=True)
class Lattice:
    """On equal steps up to `reach`. Later times never end if `cut`, and else count as `reach`."""

    law: Distribution
    reach: float
    cut: bool = False

    def at(self, phases: int) -> PhaseType:
        return _lattice(self, phases)


@functools.lru_cache(maxsize=256)
def _lattice(lattice: Lattice, phases: int) -> PhaseType:
    law, reach = lattice.law, lattice.reach
    masses = np.eye(1, phases + 1, phases)[0]
    if law.support()[0] < law.support()[1]:
        density = law._density
        step = min(density.settled_step(), max(1 / (8 * phases), len(density.breaks) / 50_000))
        rule = density.rule(step, cuts=[reach])
        rule = rule.where(rule.nodes < reach) if lattice.cut else rule
        # Each node's mass is divided between its two neighbours on the lattice.
        positions = np.clip(rule.nodes / reach * phases, 1.0, phases)
        below = np.minimum(positions.astype(np.int64), phases - 1)
        masses = sums_by(below, rule.weights * (below + 1 - positions), phases + 1)
        masses += sums_by(below + 1, rule.weights * (positions - below), phases + 1)
    rate = phases / reach
    chain = in_line(np.full(phases - 1, rate), np.eye(1, phases, phases - 1)[0] * rate)
    row = PhaseType._of(chain, masses[:0:-1] / masses.sum())
    return _sometimes(row, law.cdf(reach), law.sf(reach)) if lattice.cut else row


StandIn = Exact | Fitted | Lattice


@functools.lru_cache(maxsize=1024)
def _lattice_reach(law: Distribution) -> float | None:
    """How far the law's lattice must reach, or None if a fit serves it better."""
    low, high = law.support()
    if low == high:
        return high
    mean, far = law.mean(), law.isf(FAR_TAIL)
    reach = high if high < 2 * far else far
    if not reach < 50 * mean < math.inf:
        return None
    cv2 = law.var() / mean**2
    rough = low > 0 or reach == high or len(law._density.breaks) > 2
    return reach if rough or cv2 < 0.03 or (cv2 < 0.15 and reach < 6 * mean) else None


def _rounded_up(value: float, base: float) -> float:
    return float(base ** math.ceil(math.log(value, base)))


def stand_in(law: Distribution, time: float, shortest_rival: float) -> StandIn:
    """What stands in for a law that is not phase-type, when nothing after `time` matters.

    `shortest_rival` is the shortest mean time that the timer races against from its start. The
    choice moves in coarse steps with both, so that nearby times share their chains.
    """
    failed, reach = law.cdf(time), _lattice_reach(law)
    if failed < 1e-280:
        return Exact(NEVER)
    covered = _rounded_up(2 * failed, 8.0)
    if law.support()[0] > 0:
        if time < math.inf and (horizon := _rounded_up(2 * time, 2.0)) < (reach or 100 * law.ppf(0.5)):
            return Lattice(law, horizon, cut=True)
    elif covered <= (0.02 if reach is None else 0.13):
        return Fitted(law, horizon=max(law.ppf(covered), time))
    if reach is not None:
        return Lattice(law, reach)
    early = law.cdf(shortest_rival)
    return Fitted(law, early=_rounded_up(max(early, 1e-12), 100.0) / 1000 if early < 1e-3 else 1.0)
