"""What must happen as the package is imported."""

import os
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path


def use_installed_copy_if_unbuilt() -> None:
    """Put the installed package in the place of this one, if this one is bare source."""
    source = Path(__file__).resolve().parent
    if not (source / "meson.build").exists() or find_spec("imnoise._machine"):
        return
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() != source.parent]
    spec = PathFinder.find_spec("imnoise", elsewhere)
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
    """Under OMP_PROC_BIND, loading pins this thread to one core. Every later thread and child would inherit that."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    import_module("imnoise._machine")
    if allowed and os.sched_getaffinity(0) != allowed:
        os.sched_setaffinity(0, allowed)
