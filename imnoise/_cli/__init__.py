"""The command line. Nothing heavy is imported until the arguments are parsed, so help is quick."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import ModuleType

from .._startup import ONE_BLAS_THREAD
from ._parser import build_parser

__all__ = ["main"]

# These are reported in one line. Any other exception is a bug, and ends the program with a traceback.
USER_ERRORS = (OSError, ValueError, TypeError, ImportError, MemoryError)


def one_line(message: object) -> str:
    """Return an error or other message as one line, or the name of its type if it is empty."""
    return " ".join(str(message).split()) or type(message).__name__


def show_traceback(is_wanted: bool) -> None:
    """Print the traceback of the error that is being handled, if the user asked for it."""
    if is_wanted:
        import_module("traceback").print_exc()


def _import_uncollected(name: str) -> ModuleType:
    """Import a module, and keep the garbage collector from searching it, then or at exit. That saves a tenth."""
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _interruptible() -> Iterator[None]:
    """Take a request to terminate, or a closed terminal, as Ctrl-C, so that no draft is left behind."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    with ExitStack() as stack:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) == signal.SIG_DFL:  # One that is ignored, as under nohup, stays so.
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return the exit status: 0 for success, 1 for failure, 2 for wrong usage, 130 for Ctrl-C."""
    options = build_parser().parse_args(arguments)
    for stream in sys.stdout, sys.stderr:  # A file name that cannot be encoded must not stop the run.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if "numpy" not in sys.modules:
        os.environ.update(ONE_BLAS_THREAD)
    try:
        module, function = options.handler
        with _interruptible():
            return getattr(_import_uncollected(f"{__name__}.{module}"), function)(options)
    except USER_ERRORS as error:
        show_traceback(options.traceback)
        print(f"imnoise: {one_line(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        show_traceback(options.traceback)
        print("imnoise: interrupted", file=sys.stderr)
        return 130
