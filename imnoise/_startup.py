"""The steps that run when the package is imported."""

import os
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

# If these variables are set before NumPy is imported, BLAS starts no threads.
ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def use_installed_copy_if_unbuilt() -> None:
    """Import the installed package in place of this one, if this one is an uncompiled source tree."""
    source = Path(__file__).resolve().parent
    if not (source / "meson.build").exists() or find_spec("imnoise._machine"):
        return
    other_paths = [entry for entry in sys.path if Path(entry).resolve() != source.parent]
    spec = PathFinder.find_spec("imnoise", other_paths)
    if spec is None or spec.loader is None or spec.origin is None:
        raise ImportError(
            f"{source} is imnoise's source, which has to be compiled. Install it with\n\n"
            f'    "{sys.executable}" -m pip install "{source.parent}"\n\n'
            "and import it again. CONTRIBUTING.md shows the editable install."
        )
    for name in [name for name in sys.modules if name.startswith("imnoise.")]:
        del sys.modules[name]
    sys.modules["imnoise"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["imnoise"])


def load_runtime() -> None:
    """Load the OpenMP runtime without changing this thread's CPU affinity.

    Under OMP_PROC_BIND, loading pins the thread to one core, which every later thread and child would inherit.
    """
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    machine = import_module("imnoise._machine")
    if hasattr(os, "register_at_fork"):  # GCC's OpenMP would wait forever in a child for the workers of its parent.
        os.register_at_fork(before=machine.release_threads)
    if allowed and os.sched_getaffinity(0) != allowed:
        os.sched_setaffinity(0, allowed)
