"""A description of the build and the machine."""

from .. import __version__, _machine
from . import dispatch, threads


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
    print(f"instruction set: {dispatch.instruction_set()} (available: {', '.join(_machine.instruction_sets())})")
    print(f"OpenMP: {f'yes (version {openmp})' if openmp else 'no, so kernels are serial'}")
    print(f"threads: {threads.resolve_workers(None)}")
