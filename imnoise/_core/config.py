"""The choice of instruction set, made once before any kernel is imported, and a description of the build."""

import os
from functools import cache

from .. import __version__, _machine
from . import threads

VARIABLE = "IMNOISE_INSTRUCTION_SET"


@cache
def instruction_set() -> str:
    """Return the best instruction set of this processor, unless the environment names another."""
    supported = _machine.instruction_sets()
    if not supported:
        raise ImportError("imnoise was built for another processor alone; install it again on this one")
    chosen = os.environ.get(VARIABLE) or supported[-1]
    if chosen not in supported:
        raise ImportError(
            f"{VARIABLE}={chosen!r} cannot run on this processor or was not built; unset it or use one of {supported}"
        )
    return chosen


def show_config() -> None:
    """Print the version, instruction set, OpenMP support and thread count in use.

    The environment variable ``IMNOISE_INSTRUCTION_SET`` overrides the instruction set.

    Examples
    --------
    >>> import imnoise
    >>> imnoise.show_config()  # doctest: +ELLIPSIS
    imnoise ...
    instruction set: ...
    """
    openmp = _machine.openmp_version()
    print(f"imnoise {__version__}")
    print(f"instruction set: {instruction_set()} (available: {', '.join(_machine.instruction_sets())})")
    print(f"OpenMP: {f'yes (version {openmp})' if openmp else 'no, so kernels are serial'}")
    print(f"threads: {threads.resolve_workers(None)}")
