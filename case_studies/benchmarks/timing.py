"""Timing, and the line that reports a figure against its target."""

import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The shortest of several wall-clock times, and the result."""
    runs = []
    for _ in range(repeats):
        begun = time.perf_counter()
        result = work()
        runs.append(time.perf_counter() - begun)
    return min(runs), result


def report(figure: str, target: str, met: bool) -> None:
    print(f"{figure}; target {target}: {'met' if met else 'NOT MET'}\n", flush=True)
