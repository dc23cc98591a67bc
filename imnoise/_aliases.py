"""Let pickles from earlier releases load.

A pickle names the module in which each class and function was defined. When that module moves, list it here. Importing
it then gives an empty stand-in, which looks each name up at its present home.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each former module, with all that lay within it, and the module that has its names now.
_MOVED = {
    "imnoise._blind": "imnoise",
    "imnoise._blur": "imnoise",
    "imnoise._compare": "imnoise",
    "imnoise._core.warning": "imnoise",
    "imnoise._psf": "imnoise.psf",
    "imnoise.identify._curve": "imnoise.identify",
    "imnoise.identify._model": "imnoise._noise.model.model",
    "imnoise.io._files": "imnoise.io",
    "imnoise.restoration._cnn": "imnoise.restoration",
    "imnoise.restoration._deconvolution": "imnoise.restoration",
    "imnoise.restoration._low_rank": "imnoise.restoration",
}


class _FormerModules:
    """A finder and loader, as ``importlib`` defines them. It is asked last, so it never hides a real module."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        for former, present in _MOVED.items():
            if f"{name}.".startswith(f"{former}."):
                return ModuleSpec(name, self, loader_state=present, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        def look_up(name: str) -> object:
            if name.startswith("__"):
                raise AttributeError(name)
            return getattr(import_module(spec.loader_state), name)

        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = look_up
        return module

    def exec_module(self, module: ModuleType) -> None:
        """A stand-in has no code to run."""


def install_aliases() -> None:
    sys.meta_path.append(_FormerModules())
