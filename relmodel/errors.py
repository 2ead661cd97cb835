"""Exceptions and warnings."""

from __future__ import annotations

import difflib
import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any


class RelmodelError(Exception):
    """The base of every error that the library raises on purpose."""


class ModelError(RelmodelError, ValueError):
    """A model, a law or a question about them is not well formed."""


class DataError(RelmodelError, ValueError):
    """Records cannot be read or cannot support a fit."""


class LimitError(RelmodelError):
    """The work asked for is past a limit of size, memory or range."""


class AccuracyWarning(UserWarning):
    """A result may be further from the truth than the tolerance."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it had settled."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's own line, however deep in the library the cause lies."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require_extra(module: str, extra: str) -> Any:
    """An optional dependency, or an error that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise RelmodelError(f"this needs {module}. Install it with: pip install 'relmodel[{extra}]'") from None


def quoted(name: object) -> str:
    """A user's name for something, as it appears in messages."""
    return f'"{name}"' if isinstance(name, str) else repr(name)


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or lists the names if they are few."""
    names = list(known)
    by_text = {str(each).lower(): each for each in names[:20_000]}
    nearest = difflib.get_close_matches(str(name).lower(), by_text, n=1, cutoff=0.5)
    if nearest:
        return f" Did you mean {quoted(by_text[nearest[0]])}?"
    if 0 < len(names) <= 16:
        return f" Choose from {', '.join(map(quoted, names))}."
    return ""
