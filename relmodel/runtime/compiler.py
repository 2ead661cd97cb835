"""The one way in which kernels are compiled, and the threads that they run on."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # No folder can be written, as in a read-only container: compile in every process.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    Kernels release the GIL and run on plain threads. Numba's own thread pools would abort a
    process that forks, or that solves two models at once.
    """
    return _compile(function, fastmath={"contract"})


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered to fill vector lanes: for terms of one sign."""
    return _compile(function, fastmath={"contract", "reassoc"})


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array, and so can do without counting references, which costs on every call."""
    return _compile(function, _nrt=False, forceinline=True)


def strict_kernel(function: Function) -> Function:
    """A kernel that rounds after every operation, as error-free transformations need."""
    return _compile(function)


def thread_count() -> int:
    """The usable cores, or NUMBA_NUM_THREADS where that is set."""
    return int(getattr(numba.config, "NUMBA_NUM_THREADS", 1))


@functools.cache
def _blas_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads the second BLAS, which must be found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread: on small matrices its pools only wait for each other."""
    with _blas_pools().limit(limits=1, user_api="blas"):
        yield


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._pending = [announce]

    def on_start(self, event: Any) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, event: Any) -> None:
        """The end of a compilation is not news."""


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel is not in the cache and has to be compiled."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield
