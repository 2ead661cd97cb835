"""Laws that the records allow as well as the fitted one: by the weighted likelihood bootstrap, or from a posterior."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from relmodel.data.lifetimes import Counts
from relmodel.distributions.base import Distribution
from relmodel.distributions.phase_type import PhaseType
from relmodel.fitting.bayes.posterior import Posterior
from relmodel.fitting.estimation import Estimator
from relmodel.fitting.results import Fit
from relmodel.fitting.search import Search


def _refitted(result: Fit, random: np.random.Generator) -> Distribution:
    """The same kind of law, with an exponential weight for each unit. Unlike resampling, that loses no rare failure."""
    records = copy.copy(result._records)
    name = "_counts" if isinstance(records, Counts) else "weights"
    weights = getattr(records, name)
    setattr(records, name, np.maximum(random.standard_gamma(weights), 1e-6 * weights))
    search, law = Search(result.family), result.distribution
    if isinstance(law, PhaseType) and not search.classical:
        search = replace(search, start=law)
    return Estimator(records, search).at(getattr(law, "phases", 1)).distribution


def draw_law(source: Fit | Posterior, random: np.random.Generator) -> Distribution:
    return _refitted(source, random) if isinstance(source, Fit) else source[int(random.integers(len(source)))]
