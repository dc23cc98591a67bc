"""Hide the decoders' warnings and logs from the user, in ways that are safe with several threads."""

import logging
import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Warning filters are global, and each block puts back those that it found. Overlapping blocks would mix them up.
_filters_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_filters_lock.acquire, after_in_parent=_filters_lock.release, after_in_child=_filters_lock.release
    )
# Errors about tags and descriptions leave the pixels intact, so they are ignored.
_ABOUT_A_TAG = re.compile(r"TiffTag|read_\w+>|ome_metadata|OME series raised")
_errors: ContextVar[list[str] | None] = ContextVar("errors", default=None)


@contextmanager
def no_user_warnings(category: type[Warning] = UserWarning) -> Iterator[None]:
    """Ignore warnings within the block. Threads take turns here, so use it to parse headers, not to decode pixels."""
    with _filters_lock, warnings.catch_warnings(action="ignore", category=category):
        yield


@contextmanager
def logged_errors() -> Iterator[list[str]]:
    """Collect the errors that this thread logs, because tifffile skips damaged pages without raising."""
    errors: list[str] = []
    token = _errors.set(errors)
    try:
        yield errors
    finally:
        _errors.reset(token)


def _divert(record: logging.LogRecord) -> bool:
    """Filter a log record. Within ``logged_errors``, nothing is shown and errors are collected."""
    errors = _errors.get()
    if errors is not None and record.levelno >= logging.ERROR and not _ABOUT_A_TAG.search(record.getMessage()):
        errors.append(record.getMessage())
    return errors is None


logging.getLogger("tifffile").addFilter(_divert)
logging.getLogger("imagecodecs").addFilter(_divert)
logging.getLogger("nibabel.global").addFilter(_divert)
