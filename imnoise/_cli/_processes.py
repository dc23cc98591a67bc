"""Give each core a file of its own. Much of the time for a small picture is spent where threads cannot help."""

import multiprocessing
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_inherited: list[Callable[[Any], Any]] = []  # A child is handed its function by the fork, so it need not be pickled.


def map_in_processes(
    function: Callable[[Item], Result], items: Sequence[Item], processes: int
) -> Generator[Result, None, None]:
    """Yield ``function(item)`` for each item in order, computed in forked processes of one thread each."""
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _start_child, (function,))
    try:
        yield from pool.map(_call, items)
    except BrokenProcessPool:
        raise OSError("a process was killed, perhaps for lack of memory; --workers takes one file at a time") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_child(function: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, the parent lets the files that were begun be finished.
    threadpool_limits(1)
    _inherited.append(function)


def _call(item: Any) -> Any:
    return _inherited[0](item)
