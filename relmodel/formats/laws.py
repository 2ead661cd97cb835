"""The laws of a model file: by their parameters, or fitted to a file of records."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any, Literal

from relmodel.distributions.base import Distribution
from relmodel.distributions.bounded import Deterministic, Uniform
from relmodel.distributions.families import CF1, Coxian, Erlang, Exponential, HyperErlang, HyperExponential
from relmodel.distributions.parametric import Gamma, LogNormal, Weibull
from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import DataError, quoted, suggestion, warn
from relmodel.formats.documents import Place
from relmodel.formats.parameters import Parameters
from relmodel.formats.schema import FitSection, checked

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
    "phase-type": PhaseType,
}


class LawReader:
    """`notes` say how each file of records was read and fitted."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, self._document = parameters, parameters.document
        self._fits: dict[FitSection, Distribution] = {}
        self.notes: list[str] = []

    def read(self, given: dict[str, Any], place: Place, beside: tuple[str, ...] = ()) -> Distribution:
        """From a mapping with one law's name as a key. The keys `beside` are the caller's."""
        known = [*LAWS, "fit", *beside]
        for key in given:
            if key not in known:
                raise self._document.fault((*place, key), f"{quoted(key)} is not a law.{suggestion(key, known)}")
        names = [key for key in given if key not in beside]
        if len(names) != 1:
            raise self._document.fault(
                place, f"{quoted(place[-1])} needs one law, as in {{weibull: {{mean: 1, cv2: 2}}}}."
            )
        name, place = names[0], (*place, names[0])
        if name != "fit":
            return self._by_parameters(name, given[name], place)
        section = checked(self._document, FitSection, given[name], place)
        if section not in self._fits:
            self._fits[section] = self._fitted(section, place)
        return self._fits[section]

    def _by_parameters(self, name: str, given: Any, place: Place) -> Distribution:
        keys = inspect.signature(LAWS[name]).parameters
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
            return LAWS[name](**{key: self._parameters.value(value, *place, key) for key, value in given.items()})

    def _fitted(self, section: FitSection, place: Place) -> Distribution:
        from relmodel.data.reading import read_with_account
        from relmodel.fitting.estimation import fit

        # A path typed on Windows works everywhere.
        path = self._document.path.parent / section.file.replace("\\", "/")
        status: str | Literal[False] | None = False if (section.status or "").lower() == "false" else section.status
        phases = None if section.phases is None else self._parameters.value(section.phases, *place, "phases")
        with self._document.at(*place), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            records, account = read_with_account(path, section.time, status, section.weight, section.decimal)
            try:
                result = fit(records, phases=phases, family=section.family)
            except DataError as error:
                raise DataError(f"{path}: {error}") from None
        for each in caught:
            warn(f"{self._document.where(place)}: {each.message}", each.category)
        law, doubts = result.distribution, {str(each.message) for each in caught}
        self.notes.append(
            f"{account}; fitted with {law.phases} phase(s), mean {law.mean():.6g}, log-likelihood {result.loglik:.2f}."
        )
        self.notes += [note for note in result.notes if note not in doubts]
        return law
