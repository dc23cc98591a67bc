"""Loads the OpenMP runtime with the package, so that threadpoolctl finds it before the first call."""

import os
from importlib import import_module


def load_runtime() -> None:
    """Under OMP_PROC_BIND, loading pins this thread to one core. Every later thread and child would inherit that."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    import_module("imnoise._machine")
    if allowed and os.sched_getaffinity(0) != allowed:
        os.sched_setaffinity(0, allowed)
