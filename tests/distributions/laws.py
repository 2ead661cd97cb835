"""Random phase-type laws."""

import numpy as np

import relmodel as rm
from tests.oracles import random_rates


def random_law(seed, size=4, decades=1.0, acyclic=False, mass=1.0):
    random = np.random.default_rng(seed)
    rates = random_rates(random, size, decades)
    exits = 10 ** random.uniform(-decades, decades, size) * (random.random(size) < 0.6)
    exits[-1] += 0.5
    if acyclic:
        rates = np.triu(rates)
    order = random.permutation(size)
    matrix = (rates - np.diag(rates.sum(axis=1) + exits))[np.ix_(order, order)]
    return rm.PhaseType(mass * random.dirichlet(np.ones(size)), matrix)
