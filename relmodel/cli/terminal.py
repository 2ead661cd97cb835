"""What goes to standard error: warnings, the notice of compiling, and progress bars."""

from __future__ import annotations

import io
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

# Work that is over sooner than this gets no bar.
PATIENCE_SECONDS = 1.0
FLAGS = {
    "simulate()": "--simulate RUNS",
    "probability_bounds()": "--bounds",
    "with top=": "with --top",
    "times=": "--at",
    "measures=": "--measures",
}
_warned: list[str] = []


def tolerate_any_text() -> None:
    """A state's name must not end the program on a terminal that cannot show it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def in_flags(message: str) -> str:
    """With the ways round that a message names in Python's terms put in the command's."""
    message = re.sub(r"\b([Ss]et) day_first to true or false", r"\1 --day-first or --month-first", message)
    for call, flag in FLAGS.items():
        message = message.replace(call, flag)
    return message


def printable(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def take_warnings() -> list[str]:
    """Those that were shown since the last call, for a report to repeat."""
    taken, _warned[:] = list(dict.fromkeys(_warned)), []
    return taken


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class Bars:
    """A bar for each piece of work that turns out to be long."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import Progress

        self._progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)

    @contextmanager
    def __call__(self, description: str) -> Iterator[Callable[[float], None]]:
        progress, begun, bar = self._progress, time.monotonic(), None

        def report(share: float) -> None:
            nonlocal bar
            if bar is None and time.monotonic() - begun >= PATIENCE_SECONDS:
                bar = progress.add_task(description, total=1.0)
                progress.start()
            if bar is not None:
                progress.update(bar, completed=min(share, 0.99))

        try:
            yield report
        finally:
            if bar is not None:
                progress.remove_task(bar)
                if not progress.tasks:
                    progress.stop()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _warned.append(in_flags(str(message)))
    say(f"warning: {_warned[-1]}")


@contextmanager
def reporting() -> Iterator[None]:
    from relmodel.runtime import notice, progress

    _warned.clear()
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = _show_warning
        stack.enter_context(notice.given_by(say))
        if sys.stderr.isatty():
            stack.enter_context(progress.shown_by(Bars()))
        yield
