"""Cases put to the library, and the tally of their errors by route."""

import math
import warnings
import zlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np

import relmodel as rm
from case_studies.calibration.families import FAMILIES

BY_NAME = {family.__name__: family for family in FAMILIES}
# Of the numerical answers: the share that must lie within the stated error, and the multiple that none may exceed.
WITHIN, WORST = 0.95, 3.0
REFUSED = "refused"


class Trial(NamedTuple):
    """`ratio` is the true error, less the reference's own, over the stated one."""

    label: str
    route: str
    stated: float
    ratio: float


def _route(method):
    """The first method that is not the mere joining of modules, or simulation if any part was simulated."""
    methods = [each for each in method.split("; ") if each != "decision diagram"] or [method]
    return next((each for each in methods if "simulation" in each), methods[0])


def _trial(label, case):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rm.AccuracyWarning)
            solution = case.model.solve(() if case.time is None else case.time, measures=[case.measure])
    except rm.LimitError:
        return Trial(label, REFUSED, math.inf, 0.0)
    value, stated = getattr(solution, case.measure), solution.error[case.measure]
    # As the library states its errors: as a share of the larger of the two.
    error = max(abs(value - case.exact) / max(value, case.exact, 5e-324) - case.slack, 0.0)
    return Trial(label, _route(solution.method), stated, error / max(stated, 1e-300))


def trials_of(name, seed):
    """Those of one model."""
    cases = BY_NAME[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))
    return [_trial(f"{name} {seed}, {case.measure}", case) for case in cases]


def numerical(trials):
    return [each for each in trials if each.route != REFUSED and "simulation" not in each.route]


def meet_the_target(trials):
    ratios = np.array([each.ratio for each in numerical(trials)])
    return (ratios <= 1).sum() >= WITHIN * len(ratios) and (ratios <= WORST).all()


def tally(trials):
    """For each route: its answers, those above their stated error, the worst ratio and case, and a typical error."""
    by_route = defaultdict(list)
    for trial in trials:
        by_route[trial.route].append(trial)
    for route, own in [*sorted(by_route.items()), ("all numerical routes", numerical(trials))]:
        if own:
            worst, exceeded = max(own, key=lambda each: each.ratio), sum(each.ratio > 1 for each in own)
            typical = np.median([each.stated for each in own])
            yield (
                route,
                len(own),
                f"{exceeded} ({exceeded / len(own):.1%})",
                f"{worst.ratio:.2g}",
                worst.label,
                f"{typical:.0e}",
            )
