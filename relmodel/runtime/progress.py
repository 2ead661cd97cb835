"""Progress of long work. Nothing is shown unless a caller installs a display."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Report = Callable[[float], None]
Display = Callable[[str], AbstractContextManager[Report]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def shown_by(display: Display) -> Iterator[None]:
    """Send the progress of all work inside the block to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def task(description: str) -> Iterator[Report]:
    """A piece of work; call the result with the share of it that is done."""
    display = _display.get()
    if display is None:
        yield lambda share: None
    else:
        with display(description) as report:
            yield report
