"""Files of any format to their models."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relmodel.data.text import as_path, read_text
from relmodel.errors import ModelError
from relmodel.formats.contents import Contents
from relmodel.runtime import checks

if TYPE_CHECKING:
    import numpy as np

SUFFIXES = {".xml": "open-psa", ".opsa": "open-psa", ".dft": "galileo", ".yaml": "own", ".yml": "own", ".json": "own"}


def format_of(path: Path) -> str:
    """By the suffix, and where that says nothing, by the content."""
    if path.suffix.lower() in SUFFIXES:
        return SUFFIXES[path.suffix.lower()]
    # A pipe can be read only once.
    text = read_text(path, ModelError, 2**26).lstrip() if path.is_file() else ""
    galileo = any(line.lower().split()[:1] == ["toplevel"] for line in text.splitlines())
    return "open-psa" if text.startswith("<") else "galileo" if galileo else "own"


def read_contents(
    paths: Sequence[Any],
    parameters: Mapping[str, Any],
    mission_time: float | None = None,
    random: np.random.Generator | None = None,
) -> Contents:
    """With `random`, uncertain parameters are drawn, and else they are at their means."""
    files = [as_path(path, ModelError) for path in paths]
    if not files:
        raise ModelError("load needs the path of a file.")
    if not isinstance(parameters, Mapping):
        raise ModelError("parameters must map names to values.")
    if mission_time is not None:
        mission_time = checks.non_negative("mission_time", mission_time)
    formats = set(map(format_of, files))
    if formats == {"open-psa"}:
        from relmodel.formats.open_psa.reading import read_open_psa

        return read_open_psa(files, parameters, mission_time, random)
    if len(files) > 1:
        raise ModelError("only Open-PSA files can be loaded together. Load each of these on its own.")
    if formats == {"galileo"}:
        from relmodel.formats.galileo import read_galileo

        return read_galileo(files[0], parameters, mission_time)
    from relmodel.formats.model_files import read_model_file

    return read_model_file(files[0], parameters, mission_time, random)


def load(
    *paths: str | os.PathLike[str],
    parameters: Mapping[str, Any] | None = None,
    top: str | None = None,
    mission_time: float | None = None,
) -> Any:
    """The model of a model file (YAML or JSON), of a Galileo file, or of one or more Open-PSA files.

    `parameters` and `mission_time` replace the file's values. `top` names the gate or the event tree to take.
    """
    return read_contents(paths, {} if parameters is None else parameters, mission_time).model(top)
