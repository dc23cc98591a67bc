"""Decide what an output may replace."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

_ZARR_MARKERS = ("zarr.json", ".zarray", ".zgroup")


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in _ZARR_MARKERS)


def is_zarr_array(path: Path) -> bool:
    if not (path / "zarr.json").is_file():
        return (path / ".zarray").is_file() and not (path / ".zgroup").exists()
    try:
        return json.loads((path / "zarr.json").read_bytes())["node_type"] == "array"
    except (ValueError, KeyError, TypeError):
        return False


class Inputs:
    """The files that a run reads, indexed by each real path whose replacement would destroy one of them."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self.by_location: dict[Path, list[Path]] = {}
        for path in paths:
            real = Path(os.path.realpath(path))
            for location in real, *real.parents:
                self.by_location.setdefault(location, []).append(path)

    def __contains__(self, path: Path) -> bool:
        return Path(os.path.realpath(path)) in self.by_location


def check_output(path: Path, force: bool, inputs: Inputs, *, made_from: Path | None = None) -> None:
    """Raise if writing ``path`` would destroy more than ``--force`` allows. An image may replace its own input."""
    location = Path(os.path.realpath(path))
    for source in inputs.by_location.get(location, ()):
        if source != made_from or Path(os.path.realpath(source)) != location:
            raise ValueError(f"{path}: writing it would destroy the input {source}; name another output")
    if any(map(is_zarr_array, location.parents)):
        raise ValueError(f"{path}: lies inside a Zarr array; name an output outside it")
    if path.is_dir() and not _holds_one_array(path):
        raise ValueError(f"{path}: is a Zarr group or a folder, which an output never replaces; name another output")
    if os.path.lexists(path) and not force:
        raise FileExistsError(f"{path}: exists; use --force to replace it")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{path}: the folder {path.parent} does not exist")


def _holds_one_array(folder: Path) -> bool:
    """Say whether a folder is a Zarr array whose subfolders hold only chunks: ``c`` in format 3, or numbers."""
    subfolders = (entry.name for entry in folder.iterdir() if entry.is_dir())
    return is_zarr_array(folder) and all(name == "c" or name.isdigit() for name in subfolders)
