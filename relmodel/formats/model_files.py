"""The model file, in YAML or JSON."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relmodel.errors import quoted, suggestion
from relmodel.formats import schema, state_models
from relmodel.formats.contents import Contents
from relmodel.formats.documents import Document
from relmodel.formats.laws import LawReader
from relmodel.formats.parameters import Parameters

KINDS: dict[str, type[schema.Header]] = {
    "ctmc": schema.ChainFile,
    "mrgp": schema.ProcessFile,
    "petri_net": schema.NetFile,
    "fault_tree": schema.FaultTreeFile,
    "block_diagram": schema.BlockDiagramFile,
    "network": schema.NetworkFile,
    "event_tree": schema.EventTreeFile,
}


def _checked(document: Document) -> Any:
    for key, example in (("relmodel", "1"), ("kind", "fault_tree")):
        if key not in document.content:
            known = {field.alias or name for each in KINDS.values() for name, field in each.model_fields.items()}
            for stray in sorted(document.content.keys() - known):
                raise document.fault((stray,), f"the key {quoted(stray)} is not known here.{suggestion(stray, known)}")
            raise document.fault((), f'the key {quoted(key)} is missing, as in "{key}: {example}".')
    if (version := document.content["relmodel"]) != "1":
        raise document.fault(
            ("relmodel",), f"the format's version is {quoted(version)}, and this release reads version 1."
        )
    if not isinstance(kind := document.content["kind"], str) or kind not in KINDS:
        raise document.fault(("kind",), f"the kind {quoted(kind)} is not known.{suggestion(kind, KINDS)}")
    if kind == "ctmc" and "timers" in document.content:
        raise document.fault(("timers",), 'a ctmc has no timers. Use "kind: mrgp".')
    return schema.checked(document, KINDS[kind], document.content)


def read_model_file(path: Path, changes: Mapping[str, Any], mission_time: float | None) -> Contents:
    file = _checked(document := Document(path))
    parameters = Parameters(document, file.parameters, changes)
    laws, labels = LawReader(parameters), {"name": file.name, "time_unit": file.time_unit}
    if isinstance(file, schema.PartsFile):
        from relmodel.formats.systems import SystemReader

        reader = SystemReader(file, parameters, laws, mission_time)
        return Contents(str(path), reader.make, reader.tops, reader.choices, **labels, notes=tuple(laws.notes))
    if mission_time is not None:
        raise document.fault((), f"a {file.kind} has no mission time. Ask for its measures at that time.")
    model = getattr(state_models, file.kind)(file, parameters, laws)
    return Contents(str(path), lambda _: model, **labels, notes=tuple(laws.notes), rewards=getattr(file, "rewards", {}))
