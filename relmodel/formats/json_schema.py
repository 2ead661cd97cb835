"""The JSON Schema of the model file. It tells an editor the keys; only loading checks names and values."""

from __future__ import annotations

import inspect
from typing import Any

from pydantic.json_schema import models_json_schema

from relmodel.distributions.arrivals import ArrivalProcess
from relmodel.formats import schema
from relmodel.formats.laws import LAWS
from relmodel.formats.model_files import KINDS
from relmodel.formats.systems import BESIDE, BLOCKS, GATES


def _ref(name: str) -> dict[str, Any]:
    return {"$ref": f"#/$defs/{name}"}


def _keys(properties: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False, **more}


def _one_of(properties: dict[str, Any], beside: dict[str, Any]) -> dict[str, Any]:
    return _keys(properties | beside, oneOf=[{"required": [key]} for key in properties])


def _law(make: Any) -> dict[str, Any]:
    arguments = inspect.signature(make).parameters
    required = [name for name, each in arguments.items() if each.default is each.empty]
    mapping = _keys(dict.fromkeys(arguments, _ref("numbers")), required=required)
    return {"anyOf": [mapping, _ref("formula")]} if len(arguments) == 1 else mapping


def _combination(kinds: dict[str, Any], name: str) -> dict[str, Any]:
    inputs = {"anyOf": [_ref(f"{name}_or_name"), {"type": "array", "items": _ref(f"{name}_or_name"), "minItems": 1}]}
    counted = [kind for kind in kinds if "of" in BESIDE.get(kind, ())]
    beside = {"of": inputs, "dormancy": _ref("formula"), "switch": _ref("formula")}
    found = _one_of({kind: _ref("formula") if kind in counted else inputs for kind in kinds}, beside)
    return found | {"dependentRequired": {kind: ["of"] for kind in counted}}


def _shared() -> dict[str, Any]:
    laws = {name: _law(make) for name, make in LAWS.items()} | {"fit": _ref("FitSection"), "file": _ref("name")}
    names = {"anyOf": [_ref("name"), {"type": "array", "items": _ref("name")}]}
    return {
        "version": {"enum": [1, "1"]},
        "name": {"type": ["string", "number", "boolean"]},
        "names": names,
        "formula": {"type": ["number", "string"], "description": "A number, or a formula of the parameters."},
        "numbers": {"anyOf": [_ref("formula"), {"type": "array", "items": _ref("numbers")}]},
        "amounts": {"anyOf": [*names["anyOf"], {"type": "object", "additionalProperties": _ref("formula")}]},
        "law": _one_of(laws, {}),
        "timer": _one_of(laws | {"arrivals": _law(ArrivalProcess)}, {"resume": {"type": "boolean"}}),
        "gate": _combination(GATES | BLOCKS, "gate"),
        "block": _combination(BLOCKS, "block"),
        **{f"{name}_or_name": {"anyOf": [_ref("name"), _ref(name)]} for name in ("gate", "block")},
    }


def _resolved(part: Any) -> Any:
    """pydantic would refuse a reference that it has not made, so the sections name theirs under another key."""
    if isinstance(part, list):
        return list(map(_resolved, part))
    if not isinstance(part, dict):
        return part
    found = {key: _resolved(each) for key, each in part.items() if key not in ("title", "propertyNames", "default")}
    return _ref(found.pop(schema.SHARED)) | found if schema.SHARED in found else found


def json_schema() -> dict[str, Any]:
    roots: list[type[schema.Section]] = [*KINDS.values(), schema.FitSection]
    sections = models_json_schema([(each, "validation") for each in roots])[1]["$defs"]
    cases = [
        {"if": {"properties": {"kind": {"const": kind}}, "required": ["kind"]}, "then": _ref(section.__name__)}
        for kind, section in KINDS.items()
    ]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "relmodel model file",
        "type": "object",
        "required": ["relmodel", "kind"],
        "properties": {"relmodel": _ref("version"), "kind": {"enum": list(KINDS)}},
        "allOf": cases,
        "$defs": {name: _resolved(each) for name, each in (_shared() | sections).items()},
    }
