"""From uncertain laws and parameters to intervals for a model's measures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from relmodel.errors import AccuracyWarning, ModelError, quoted, suggestion, warn
from relmodel.fitting.bayes.posterior import Posterior, percentile_interval
from relmodel.fitting.bootstrap import draw_law
from relmodel.fitting.results import Fit
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats
from relmodel.studies.evaluation import Outcome, check_names, measures_of, outcome, outcomes, pass_on_warnings

MOST_FAILED_SHARE = 0.05


class Uncertainty:
    """`values` maps each measure to its draws."""

    def __init__(self, values: dict[str, Floats]) -> None:
        self.values = values

    def interval(self, measure: str | None = None, level: float = 0.9) -> tuple[float, float]:
        """The central interval of a measure, which need not be named if it is the only one."""
        if measure is None and len(self.values) == 1:
            measure = next(iter(self.values))
        if not isinstance(measure, str) or measure not in self.values:
            raise ModelError(f"there is no measure {quoted(measure)}.{suggestion(measure, self.values)}")
        return percentile_interval(self.values[measure], level)

    def _rows(self, level: float) -> dict[str, dict[str, float]]:
        return {
            name: {"mean": float(draws.mean()), "median": float(np.quantile(draws, 0.5, method="nearest"))}
            | dict(zip(("low", "high"), self.interval(name, level), strict=True))
            for name, draws in self.values.items()
        }

    def table(self, level: float = 0.9) -> Any:
        """A DataFrame of each measure's mean, median and interval."""
        import pandas

        return pandas.DataFrame.from_dict(self._rows(level), orient="index")

    def __repr__(self) -> str:
        rows = self._rows(0.9).items()
        return "\n".join(
            f"{name}: median {row['median']:.4g}, 90% from {row['low']:.4g} to {row['high']:.4g}" for name, row in rows
        )


def drawn(source: Any, random: np.random.Generator) -> Any:
    """A law from a posterior or a fit, a number from a distribution, and anything else as it is."""
    if isinstance(source, Fit | Posterior):
        return draw_law(source, random)
    if hasattr(source, "rvs"):
        return float(source.rvs(random_state=random))
    return float(source.sample(rng=random)) if hasattr(source, "ccdf") else source


def _draw(model: Any, measures: Any, sources: Mapping[str, Any], seed: np.random.SeedSequence) -> Outcome:
    random = np.random.default_rng(seed)

    def make() -> Any:
        point = {name: drawn(source, random) for name, source in sources.items()}
        return model._realised(point, random) if hasattr(model, "_realised") else model(**point)

    return outcome(make, measures)


def propagate(
    model: Callable[..., Any],
    measure: Any,
    parameters: Mapping[str, Any] | None = None,
    *,
    draws: int = 1000,
    seed: int | None = 0,
) -> Uncertainty:
    """Solve a model for independent draws of what is uncertain in it. `model` and `measure` are as for `sweep`.

    A parameter that is a posterior gives a law, a fit the law of a bootstrap refit, and a distribution a number.
    Of an `rm.ModelFile`, the fitted laws, uncertain parameters and deviates are drawn as well.
    """
    check_names(model, sources := {} if parameters is None else parameters)
    seeds = np.random.SeedSequence(None if seed is None else checks.whole("seed", seed, least=0))
    work = partial(_draw, model, measures_of(measure), sources)
    found = list(outcomes(work, seeds.spawn(checks.whole("draws", draws, least=20)), "Uncertainty"))
    if failed := [each.error for each in found if each.error]:
        message = f"{len(failed):,} of {len(found):,} draws failed, the first with: {failed[0]}"
        if len(failed) > MOST_FAILED_SHARE * len(found):
            raise ModelError(message)
        warn(f"{message} They are left out.", AccuracyWarning)
    pass_on_warnings(good := [each for each in found if not each.error], "draws")
    names = [name for name in good[0].values if all(name in each.values for each in good)]
    if all(each.values == good[0].values for each in good):
        warn("every draw gave the same result, so nothing uncertain bears on these measures.", AccuracyWarning)
    return Uncertainty({name: np.array([each.values[name] for each in good]) for name in names})
