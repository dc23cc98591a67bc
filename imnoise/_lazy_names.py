"""Let a package load each of its names on first use, so that a program waits only for what it calls."""

from collections.abc import Callable, Mapping
from importlib import import_module

__all__ = ["loader_of"]


def loader_of(package: str, modules: Mapping[str, str | None]) -> Callable[[str], object]:
    """Return a package's ``__getattr__``. ``modules`` gives each name's module, or None if the name is a module."""

    def load(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{modules[name] or name}")
        return getattr(module, name) if modules[name] else module

    return load
