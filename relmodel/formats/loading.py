"""A model file to its model."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from relmodel.data.text import as_path
from relmodel.errors import ModelError, quoted, suggestion
from relmodel.formats import schema, state_models
from relmodel.formats.documents import Document
from relmodel.formats.laws import LawReader
from relmodel.formats.parameters import Parameters
from relmodel.markov.model import Model

KINDS: dict[str, tuple[type[schema.Header], Callable[[Any, Parameters, LawReader], Model]]] = {
    "ctmc": (schema.ChainFile, state_models.ctmc),
    "mrgp": (schema.ProcessFile, state_models.mrgp),
}


@dataclass(frozen=True)
class ModelFile:
    model: Model
    name: str
    time_unit: str
    notes: tuple[str, ...]


def read_model_file(path: str | os.PathLike[str], parameters: Mapping[str, Any]) -> ModelFile:
    document = Document(as_path(path, ModelError))
    for key, example in (("relmodel", "1"), ("kind", "mrgp")):
        if key not in document.content:
            schema.checked(document, schema.ProcessFile, document.content | {key: example})
            raise document.fault((), f'the key {quoted(key)} is missing, as in "{key}: {example}".')
    if (version := document.content["relmodel"]) != "1":
        raise document.fault(
            ("relmodel",), f"the format's version is {quoted(version)}, and this release reads version 1."
        )
    if not isinstance(kind := document.content["kind"], str) or kind not in KINDS:
        raise document.fault(("kind",), f"the kind {quoted(kind)} is not known.{suggestion(kind, KINDS)}")
    if kind == "ctmc" and "timers" in document.content:
        raise document.fault(("timers",), 'a ctmc has no timers. Use "kind: mrgp".')
    section, build = KINDS[kind]
    file = schema.checked(document, section, document.content)
    values = Parameters(document, file.parameters, parameters)
    laws = LawReader(values)
    return ModelFile(build(file, values, laws), file.name, file.time_unit, tuple(laws.notes))


def load(path: str | os.PathLike[str], *, parameters: Mapping[str, Any] | None = None) -> Any:
    """The model of a YAML or JSON model file. `parameters` replace values that the file declares."""
    return read_model_file(path, {} if parameters is None else parameters).model
