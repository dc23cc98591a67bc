"""How the package tells a user that something is wrong or missing."""

from importlib import import_module
from typing import Any


class ImnoiseWarning(UserWarning):
    """The result may not be what you want. The message says why, and what to do about it."""


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        missing = (error.name or module).partition(".")[0]
        command = f"pip install {missing.replace('_', '-')}"
        raise ImportError(
            f"this needs {missing}; run: {command} (or install imnoise with its [{extra}] extra)"
        ) from error
