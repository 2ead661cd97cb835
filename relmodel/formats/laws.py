"""The laws of a model file: by their parameters, or fitted to a file of records."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from relmodel.distributions.arrivals import ArrivalProcess
from relmodel.distributions.base import Distribution
from relmodel.distributions.bounded import Deterministic, Uniform
from relmodel.distributions.families import CF1, Coxian, Erlang, Exponential, HyperErlang, HyperExponential
from relmodel.distributions.parametric import Gamma, LogNormal, Weibull
from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import quoted, suggestion
from relmodel.formats.documents import Document, Place
from relmodel.formats.parameters import Parameters
from relmodel.formats.schema import FitSection, LawFile, checked
from relmodel.numerics.chain import Chain
from relmodel.runtime import checks


def _phase_type(alpha: Any, subgenerator: Any, exit_rates: Any = None) -> PhaseType:
    """Exit rates that are given keep the digits which the diagonal would lose."""
    law = PhaseType(alpha, subgenerator)
    if exit_rates is None:
        return law
    exits = checks.vector("exit_rates", exit_rates, law.phases)
    checks.require(
        "exit_rates",
        exits,
        (exits >= 0) & (abs(exits - law.exit_rates) <= 1e-9 * law._chain.totals),
        "minus its row's sum",
    )
    return PhaseType._of(Chain(law._chain.rates, exits), law._alpha, law._atom)


# A law's keys are the arguments of its class.
LAWS: dict[str, Callable[..., Distribution]] = {
    "exponential": Exponential,
    "erlang": Erlang,
    "weibull": Weibull,
    "lognormal": LogNormal,
    "gamma": Gamma,
    "uniform": Uniform,
    "deterministic": Deterministic,
    "cf1": CF1,
    "coxian": Coxian,
    "hyper-exponential": HyperExponential,
    "hyper-erlang": HyperErlang,
    "phase-type": _phase_type,
}


class LawReader:
    """`notes` say how each file of records was read and fitted. With `random`, fitted laws are drawn."""

    def __init__(self, parameters: Parameters, random: np.random.Generator | None = None) -> None:
        self._parameters, self._document, self._random = parameters, parameters.document, random
        self._fits: dict[FitSection, Distribution] = {}
        self.notes: list[str] = []

    def read(self, given: dict[str, Any], place: Place, beside: tuple[str, ...] = ()) -> Distribution:
        """From a mapping with one law's name as a key. The keys `beside` are the caller's."""
        known = [*LAWS, "fit", "file", *beside, *["arrivals"] * (place[0] == "timers")]
        for key in given:
            if key not in known:
                raise self._document.fault((*place, key), f"{quoted(key)} is not a law.{suggestion(key, known)}")
        names = [key for key in given if key not in beside]
        if len(names) != 1:
            raise self._document.fault(
                place, f"{quoted(place[-1])} needs one law, as in {{weibull: {{mean: 1, cv2: 2}}}}."
            )
        name, place = names[0], (*place, names[0])
        if name == "arrivals":
            return self._by_parameters(name, given[name], place)
        if name == "file":
            return self._saved(given[name], place)
        if name != "fit":
            return self._by_parameters(name, given[name], place)
        section = checked(self._document, FitSection, given[name], place)
        if section not in self._fits:
            self._fits[section] = self._fitted(section, place)
        return self._fits[section]

    def _by_parameters(self, name: str, given: Any, place: Place) -> Distribution:
        make: Callable[..., Any] = ArrivalProcess if name == "arrivals" else LAWS[name]
        keys = inspect.signature(make).parameters
        if len(keys) == 1 and isinstance(given, str):
            given = dict.fromkeys(keys, given)
        if not isinstance(given, dict):
            raise self._document.fault(place, f"{name} needs a mapping with some of the keys {', '.join(keys)}.")
        for key in given:
            if key not in keys:
                raise self._document.fault((*place, key), f"{name} has no key {quoted(key)}.{suggestion(key, keys)}")
        for key, argument in keys.items():
            if argument.default is argument.empty and key not in given:
                raise self._document.fault(place, f"{name} needs the key {quoted(key)}.")
        with self._document.at(*place):
            law: Distribution = make(
                **{key: self._parameters.value(value, *place, key) for key, value in given.items()}
            )
        return law

    def _beside(self, name: str) -> Path:
        # A path typed on Windows works everywhere.
        return self._document.path.parent / name.replace("\\", "/")

    def _saved(self, name: Any, place: Place) -> Distribution:
        if not isinstance(name, str) or not name:
            raise self._document.fault(place, "file needs the path of a saved law.")
        with self._document.at(*place):
            document = Document(self._beside(name))
            if document.content.get("kind") != "distribution":
                raise document.fault((), "this is no saved law. For records, write {fit: {file: ...}}.")
            return saved_law(document)

    def _fitted(self, section: FitSection, place: Place) -> Distribution:
        from relmodel.formats.fitted_laws import fitted_law

        phases = None if section.phases is None else self._parameters.value(section.phases, *place, "phases")
        unit, where = self._document.content.get("time_unit") or "h", self._document.where(place)
        with self._document.at(*place):
            law, notes = fitted_law(self._beside(section.file), section, phases, unit, where, self._random)
        self.notes += notes
        return law


def saved_law(document: Document) -> Distribution:
    file = checked(document, LawFile, document.content)
    if file.law.keys() & {"fit", "file"}:
        raise document.fault(("law",), "a saved law holds its parameters, and refers to no other file.")
    return LawReader(Parameters(document, file.parameters, {})).read(file.law, ("law",))
