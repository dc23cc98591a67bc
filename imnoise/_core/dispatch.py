"""The choice of instruction set, made once, before any kernel is imported."""

import os
from functools import cache

from .. import _machine

VARIABLE = "IMNOISE_INSTRUCTION_SET"


@cache
def instruction_set() -> str:
    """The best instruction set of this processor, unless the environment names another."""
    supported = _machine.instruction_sets()
    if not supported:
        raise ImportError("imnoise was built for another processor alone; install it again on this one")
    chosen = os.environ.get(VARIABLE) or supported[-1]
    if chosen not in supported:
        raise ImportError(
            f"{VARIABLE}={chosen!r} cannot run on this processor or was not built; unset it or use one of {supported}"
        )
    return chosen
