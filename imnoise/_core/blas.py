"""Hold BLAS to one thread while a method runs.

Its matrices here are small, so more threads gain nothing. They would spin beside our kernels after each product, make
``workers=1`` untrue, and let the last bits of a result depend on their number.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from .._startup import ONE_BLAS_THREAD

_lock = threading.Lock()
_limits = ExitStack()
_callers = 0  # The limit is the whole process's, so the last thread to leave lifts it.


@cache
def _libraries(with_scipy: bool) -> Any:
    """Find the loaded libraries, which is slow. SciPy brings its own, and may be imported later."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    global _callers
    with _lock:
        if not _callers and any(os.environ.get(name) != value for name, value in ONE_BLAS_THREAD.items()):
            _limits.enter_context(_libraries("scipy.linalg" in sys.modules).limit(limits=1))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _limits.close()
