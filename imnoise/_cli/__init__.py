"""The command line. Nothing heavy is imported until the arguments are parsed, so help is quick."""

import sys
from collections.abc import Sequence
from importlib import import_module

from ._parser import build_parser

__all__ = ["main"]

USER_ERRORS = (OSError, ValueError, TypeError, ImportError, MemoryError)


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__


def show_traceback(is_wanted: bool) -> None:
    """Of the error that is being handled."""
    if is_wanted:
        import_module("traceback").print_exc()


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 if all went well, 1 if anything failed, 2 for wrong usage, 130 after Ctrl-C."""
    options = build_parser().parse_args(arguments)
    for stream in sys.stdout, sys.stderr:  # a file's name must not stop the run
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        module, function = options.handler
        return getattr(import_module(f"{__name__}.{module}"), function)(options)
    except USER_ERRORS as error:
        show_traceback(options.traceback)
        print(f"imnoise: {one_line(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        show_traceback(options.traceback)
        print("imnoise: interrupted", file=sys.stderr)
        return 130
