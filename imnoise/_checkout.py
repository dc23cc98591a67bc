"""Make ``import imnoise`` work in a checkout, whose source folder hides the built package."""

import sys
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
