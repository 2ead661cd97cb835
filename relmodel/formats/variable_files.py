"""A file as a function from its parameters to its model, for studies."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from relmodel.data.text import as_path, read_bytes
from relmodel.errors import ModelError
from relmodel.formats.loading import read_contents


class ModelFile:
    """Call it with parameters to get the model, as `load` would give it. `parameters` are the values that it has."""

    def __init__(
        self,
        *paths: str | os.PathLike[str],
        parameters: Mapping[str, Any] | None = None,
        top: str | None = None,
        mission_time: float | None = None,
    ) -> None:
        self._changes, self._top, self._mission_time = {} if parameters is None else parameters, top, mission_time
        contents = read_contents(paths, self._changes, mission_time)
        self._paths = [as_path(path, ModelError).absolute() for path in paths]
        contents.model(top)
        self.parameters, self._rewards = dict(contents.parameters), dict(contents.rewards)
        digest = hashlib.sha256(repr((sorted(self._changes.items()), top, mission_time)).encode())
        for path in self._paths:
            digest.update(read_bytes(path, ModelError, 2**30))
        self._digest = digest.hexdigest()[:16]

    def _realised(self, parameters: Mapping[str, Any], random: np.random.Generator | None) -> Any:
        return read_contents(self._paths, {**self._changes, **parameters}, self._mission_time, random).model(self._top)

    def __call__(self, /, **parameters: Any) -> Any:
        return self._realised(parameters, None)

    def __repr__(self) -> str:
        return f"<ModelFile {', '.join(path.name for path in self._paths)}>"
