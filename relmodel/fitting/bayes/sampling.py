"""Running the samplers on records."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from relmodel.data.lifetimes import Counts, Lifetimes
from relmodel.data.records import as_records
from relmodel.errors import ConvergenceWarning, DataError, LimitError, warn
from relmodel.fitting.bayes import _samplers
from relmodel.fitting.bayes.posterior import Posterior
from relmodel.fitting.cf1 import CF1Family
from relmodel.fitting.compression import cell_width
from relmodel.fitting.driver import Effort, maximise
from relmodel.fitting.records import likelihood_of
from relmodel.fitting.sample import Sample
from relmodel.fitting.search import one_of
from relmodel.fitting.structures import Structure
from relmodel.runtime import checks, parallel, progress
from relmodel.runtime.arrays import Floats

if TYPE_CHECKING:
    import pandas
    from scipy.stats import CensoredData

MOST_PHASES = 30
# Jeffreys' shape for the rate of a count. A shape of 1 would make intervals for the mean end too low.
PRIOR_SHAPE = 0.5
MOST_UNITS = 1_000_000
MOST_CELLS = 10**8
MOST_WORK = 2e10
# Of each turn in a kernel, in records and their steps. Between turns the run can be interrupted.
TURN = 1_000_000


def obstacle(records: Any) -> str | None:
    """Why the samplers cannot take these records, if so."""
    if (
        not isinstance(records, Lifetimes)
        or records.entry.any()
        or (records.observed & (records.lower < records.upper)).any()
    ):
        return "a posterior needs exact and right-censored times. For other records, pass a fit to rm.propagate."
    if (records.weights % 1).any() or records.weights.sum() > MOST_UNITS:
        return f"a posterior needs whole weights, of at most {MOST_UNITS:,} units in all."
    return None


def _chain(
    problem: _samplers.Problem, start: tuple[Floats, Floats], jumps: bool, length: int, seed: np.random.SeedSequence
) -> tuple[Floats, Floats]:
    """It starts from the best fit, shaken by more than the posterior's spread."""
    random, (alpha, rates), size = np.random.default_rng(seed), start, len(start[0])
    shares = np.eye(size, size + 1, 1) + 0.05 / size * random.exponential(size=(size, size + 1)) * problem.allowed
    flows = shares / shares.sum(axis=1, keepdims=True) * rates[:, None]
    flows *= np.exp(random.normal(size=(size, 1)) * min(2 / math.sqrt(problem.observed.sum()), 0.5))
    count, alpha = len(problem.times) * jumps, alpha + 0.05 / size * random.exponential(size=size)
    pace = np.array([1.5 * flows.sum(axis=1).max()])
    chain = _samplers.Chain(
        alpha / alpha.sum(), flows, pace, np.full((count, 2), -1), np.zeros((count, size, size + 1))
    )
    alphas, drawn = np.empty((length, size)), np.empty((length, size, size + 1))
    turn = int(TURN / (len(problem.times) + pace[0] * problem.times.sum())) + 1
    for k in range(0, length, turn):
        if not _samplers.advance(problem, chain, jumps, random, alphas[k : k + turn], drawn[k : k + turn]):
            mend = (
                "Use the default method, which rejects no path."
                if jumps
                else "Use fewer phases, or the bootstrap of a fit."
            )
            raise LimitError(f"the longest record is so far in the tail that a sweep is past the limit of work. {mend}")
    return alphas, drawn


def sample_posterior(
    data: Lifetimes | Counts | ArrayLike | pandas.DataFrame | CensoredData,
    *,
    phases: int = 2,
    family: Literal["cf1", "general"] = "cf1",
    draws: int = 5000,
    chains: int = 4,
    warmup: int = 500,
    method: Literal["uniformization", "jump"] = "uniformization",
    prior: Literal["scaled", "paper"] = "scaled",
    seed: int | None = 0,
) -> Posterior:
    """Draw phase-type laws from their Bayesian posterior, by Markov chain Monte Carlo.

    The draws show how far the records leave the law open. `propagate` carries that through to a model's measures.

    Parameters
    ----------
    data
        Exact and right-censored times, in any form that `fit` takes. Weights must be whole numbers.
    phases
        The number of phases, up to 30.
    family
        "cf1" for acyclic laws, or "general" for laws in which any phase may lead to any other.
    draws
        The number of draws to keep, from all chains together.
    chains
        The number of independent chains. Comparing them shows whether they have mixed.
    warmup
        The number of draws that are discarded at the start of each chain.
    method
        "uniformization" is the sampler of Watanabe, Okamura and Dohi, and "jump" that of Bladt.
    prior
        "scaled" is a weak prior on the time scale of the records, so that their unit does not matter. "paper" sets
        all hyperparameters to 1 in the records' own unit.
    seed
        The seed of the chains, or None for other draws on each call.

    Raises
    ------
    DataError
        For counts, intervals or late entries. Pass a `fit` of such records to `propagate`, which bootstraps it.

    Warns
    -----
    ConvergenceWarning
        If the chains have not mixed.

    Examples
    --------
    >>> posterior = rm.sample_posterior([2, 4, 6, 8] * 20, phases=1, draws=400)
    >>> low, high = posterior.interval(lambda law: law.mean(), level=0.9)
    >>> round(low), round(high)
    (4, 6)
    """
    records, size = as_records(data), checks.whole("phases", phases)
    acyclic, jumps = (
        one_of("family", family, ("cf1", "general")) == "cf1",
        one_of("method", method, ("uniformization", "jump")) == "jump",
    )
    scaled, chains = one_of("prior", prior, ("scaled", "paper")) == "scaled", checks.whole("chains", chains)
    kept, warmup = (
        -(-checks.whole("draws", draws, least=10 * chains) // chains),
        checks.whole("warmup", warmup, least=0),
    )
    if reason := obstacle(records):
        raise DataError(reason)
    assert isinstance(records, Lifetimes)
    likelihood, units = likelihood_of(records), records.weights.astype(np.int64)
    times, observed = np.repeat(records.lower, units), np.repeat(records.observed, units)
    if size > MOST_PHASES or max(chains * (kept + warmup), len(times) * jumps) * size * size > MOST_CELLS:
        raise LimitError(f"a posterior has at most {MOST_PHASES} phases, and {MOST_CELLS:,} rates in all its draws.")
    least, zeros = times[times > 0].min() / 2, int((observed & (times == 0)).sum())
    notes = (f"{zeros} recorded time(s) of 0 count as {least:g}, half the smallest positive time.",) * (zeros > 0)
    times, unit = np.where(observed, np.maximum(times, least), times), likelihood.mean_time
    typical = min(times.sum() / observed.sum(), float(np.median(times[times > 0])) / math.log(2))
    exposure = typical / (2 * max(size, 2)) if scaled else 1.0
    cf1 = CF1Family(Sample(likelihood, unit, cell_width(size), 0.1 * observed.sum() / len(times)), size)
    best = maximise(cf1, Effort((6, 20), 200, 1e-6), cf1.starts(None)).point
    start = best.alpha, np.minimum(best.rates / unit, np.maximum(best.rates[0] / unit, 10 / exposure))
    if start[1].max() * times.sum() * chains * (kept + warmup) * size > MOST_WORK:
        raise LimitError(
            f"these draws would take more than the limit of {MOST_WORK:.0e} steps. Ask for fewer, or fewer phases."
        )
    allowed = np.eye(size, size + 1, 1, dtype=bool) if acyclic else Structure.full(size).edges.copy()
    problem = _samplers.Problem(
        times, observed, allowed, PRIOR_SHAPE if scaled else 1.0, exposure, not (scaled or jumps)
    )
    seeds = np.random.SeedSequence(None if seed is None else checks.whole("seed", seed, least=0)).spawn(chains)
    runs = []
    with progress.task("Sampling") as report:
        for run in parallel.mapped(functools.partial(_chain, problem, start, jumps, warmup + kept), seeds, "threads"):
            runs.append(run)
            report(len(runs) / chains)
    alphas, flows = (np.array(each)[:, warmup:] for each in zip(*runs, strict=True))
    posterior = Posterior(alphas, flows, acyclic, records, notes)
    if not posterior.converged:
        worst, fewest = (
            f(each[key] for each in posterior._checks.values()) for f, key in ((max, "r_hat"), (min, "effective_size"))
        )
        warn(
            f"the chains have not mixed: R-hat is up to {worst:.2f}, and the effective size as low as {fewest:.0f}. "
            "Ask for more draws, or fewer phases.",
            ConvergenceWarning,
        )
    return posterior
