"""Models to files."""

from __future__ import annotations

import io
import json
import os
from typing import Any

from relmodel.data.text import as_path, write_whole
from relmodel.errors import ModelError


def _as_yaml(document: dict[str, Any]) -> str:
    from ruamel.yaml import YAML

    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.sort_base_mapping_type_on_output, writer.width = False, 120  # type: ignore[assignment]
    writer.representer.ignore_aliases = lambda _: True
    writer.dump(document, text)
    return text.getvalue()


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a model, a fit or a law to .yaml or .json; or a static system or an event tree to Open-PSA (.xml).

    A table of results goes to .csv or .xlsx. The file is written whole or not at all.
    What its format cannot hold is refused.
    """
    file = as_path(path, ModelError)
    if hasattr(model, "to_csv"):
        from relmodel.formats.sheets import write_sheet

        return write_sheet(model.reset_index() if model.index.name else model, file)
    if (suffix := file.suffix.lower()) == ".xml":
        from relmodel.formats.open_psa.writing import as_open_psa

        return write_whole(file, as_open_psa(model))
    if suffix not in (".yaml", ".yml", ".json"):
        raise ModelError(f"{file}: the name must end in .yaml, .json or .xml, which says the format.")
    from relmodel.formats.describing import described

    document = described(model)
    text = json.dumps(document, indent=2, ensure_ascii=False) + "\n" if suffix == ".json" else _as_yaml(document)
    return write_whole(file, text.encode())
