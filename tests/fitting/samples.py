"""Seeded records of every kind, and their likelihood by the tests' own evaluator."""

import numpy as np

import relmodel as rm
from tests.oracles import ph_density_and_survival

PHASE_FAMILIES = ["cf1", "coxian", "general", "hyper-exponential", "hypo-exponential", "hyper-erlang", "sparse"]
CLASSICAL = ["exponential", "weibull", "lognormal", "gamma"]
KINDS = ["exact", "right", "left", "interval", "truncated", "mixed"]


def weibull_sample(size):
    return np.random.default_rng(12345).weibull(2.0, size)


def records_of(kind, seed=0, size=60, unit=1.0):
    random = np.random.default_rng(seed)
    lives, marks = random.lognormal(0, 0.7, size) * unit, random.uniform(0, 4, size) * unit
    ways = random.integers(4, size=size) if kind == "mixed" else np.full(size, KINDS.index(kind) % 4)
    lower, upper, step = lives.copy(), lives.copy(), 0.4 * unit
    right, left, between = (ways == 1) & (lives > marks), (ways == 2) & (lives < marks / 3), ways == 3
    lower[right], upper[right] = marks[right], np.inf
    lower[left], upper[left] = 0.0, marks[left] / 3
    lower[between] = np.floor(lives[between] / step) * step
    upper[between] = lower[between] + step
    entry = lower * random.random(size) * (random.random(size) < 0.5) if kind in ("truncated", "mixed") else None
    return rm.Lifetimes.from_intervals(lower, upper, random.integers(1, 4, size), entry=entry)


def density_and_survival(law, times):
    finite = np.isfinite(times)
    if not hasattr(law, "phases"):
        return law.pdf(np.where(finite & (times > 0), times, 1.0)), law.sf(times)
    return ph_density_and_survival(law, np.where(finite, times, 0.0)) * finite[None]


def loglik_of(law, records):
    density, early = density_and_survival(law, records.lower)
    late, seen = (density_and_survival(law, each)[1] for each in (records.upper, records.entry))
    return records.weights @ np.log(np.where(records.lower == records.upper, density, early - late) / seen)
