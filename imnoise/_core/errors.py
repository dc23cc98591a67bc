"""The package's warning class, and errors for missing dependencies and for files."""

from importlib import import_module
from typing import Any


class ImnoiseWarning(UserWarning):
    """The result may not be what you want. The message says why, and what to do about it."""


def import_extra(module: str, extra: str) -> Any:
    """Import an optional dependency, or raise an ImportError that says how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        missing = (error.name or module).partition(".")[0]
        command = f"pip install {missing.replace('_', '-')}"
        raise ImportError(
            f"this needs {missing}; run: {command} (or install imnoise with its [{extra}] extra)"
        ) from error


def file_error(number: int, message: str) -> OSError:
    """Return the subclass of ``OSError`` for the errno ``number``, with ``message`` as its whole text."""
    error = type(OSError(number, message))(message)
    error.errno = number
    return error


def about_path(error: OSError, path: object) -> OSError:
    """Return the same kind of error with the same ``errno``, but naming ``path`` instead of a temporary file."""
    return file_error(error.errno, f"{path}: {error.strerror}") if error.errno and error.strerror else error
