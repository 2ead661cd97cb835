"""Independent pieces of work, through joblib: on local cores, or wherever `workers` says."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Literal, NamedTuple, TypeVar

from relmodel.errors import LimitError, ModelError, require_extra
from relmodel.runtime import checks
from relmodel.runtime.compiler import thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECTION_SECONDS = 10


class _Choice(NamedTuple):
    local: int | None = None
    remote: bool = False


_choice: ContextVar[_Choice | None] = ContextVar("workers", default=None)


@contextmanager
def workers(count: int | None = None, *, scheduler: str | None = None) -> Iterator[None]:
    """Inside the block, spread work over so many local workers, or over the Dask cluster of a `scheduler` address.

    That holds for sweeps, propagation, chains, simulation and fitting starts. No result depends on it.
    """
    if (count is None) == (scheduler is None):
        raise ModelError("workers takes a number of local workers, or scheduler= with the address of a Dask cluster.")
    with ExitStack() as stack:
        if scheduler is not None:
            import joblib

            distributed = require_extra("distributed", "dask")
            try:
                client = stack.enter_context(distributed.Client(scheduler, timeout=CONNECTION_SECONDS))
            except (OSError, ValueError, TypeError) as error:
                raise ModelError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
            stack.enter_context(joblib.parallel_config(backend="dask", client=client))
        choice = _Choice(remote=True) if count is None else _Choice(checks.whole("the number of workers", count))
        stack.callback(_choice.reset, _choice.set(choice))
        yield


def _alone(function: Callable[[Item], Result], item: Item) -> Result:
    """Work inside a worker stays there."""
    token = _choice.set(_Choice(1))
    try:
        return function(item)
    finally:
        _choice.reset(token)


def is_remote() -> bool:
    return (_choice.get() or _Choice()).remote


def mapped(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    prefer: Literal["threads", "processes"] | None,
) -> Iterator[Result]:
    """In order. Threads suit work inside kernels, processes suit Python, and None is for work too short for either."""
    choice, pending = _choice.get() or _Choice(), list(items)
    count = min(choice.local or thread_count(), len(pending))
    if not pending or (not choice.remote and (count < 2 or prefer is None)):
        return map(function, pending)
    if choice.remote or prefer == "processes":
        return _in_processes(function, pending, -1 if choice.remote else count)
    import joblib

    run = joblib.Parallel(n_jobs=count, prefer="threads", return_as="generator")
    results: Iterator[Result] = run(joblib.delayed(_alone)(function, item) for item in pending)
    return results


def _in_processes(function: Callable[[Item], Result], items: list[Item], count: int) -> Iterator[Result]:
    import cloudpickle
    import joblib

    try:
        packed, parts = cloudpickle.dumps(partial(_alone, function)), [cloudpickle.dumps(each) for each in items]
    except (pickle.PicklingError, TypeError) as error:
        if is_remote():
            raise ModelError(f"the work cannot be sent to the cluster: {error}.") from None
        yield from map(function, items)
        return
    # The task unpacks its work itself. Where Dask fails to do so, joblib waits for ever.
    task = joblib.delayed(lambda work, item: pickle.loads(work)(pickle.loads(item)))
    try:
        yield from joblib.Parallel(n_jobs=count, return_as="generator")(task(packed, each) for each in parts)
    except ImportError as error:
        raise ModelError(f"the workers cannot load the work: {error}. Install that module on each of them.") from None
    except Exception as error:
        if (
            not isinstance(error, BrokenExecutor | TimeoutError)
            and type(error).__module__.split(".")[0] != "distributed"
        ):
            raise
        raise LimitError(f"the workers are gone, perhaps for lack of memory: {str(error).splitlines()[0]}") from None


def chosen_count() -> int | None:
    """The local workers that were asked for, if any."""
    return (_choice.get() or _Choice()).local
