"""The compiled kernels. ``from imnoise._kernels import nlm`` gives the build for this processor."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .._core.dispatch import instruction_set

if not TYPE_CHECKING:

    def __getattr__(name: str) -> ModuleType:
        if name.startswith("_"):
            raise AttributeError(name)
        return import_module(f"{__name__}.{instruction_set()}.{name}")
