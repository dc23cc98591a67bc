"""What an output may replace."""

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
    """The files that a run reads, by each place whose replacement would destroy one."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self.held_by: dict[Path, list[Path]] = {}
        for path in paths:
            real = Path(os.path.realpath(path))
            for place in real, *real.parents:
                self.held_by.setdefault(place, []).append(path)


def check_output(path: Path, force: bool, inputs: Inputs, *, made_from: Path | None = None) -> None:
    """Raise unless writing ``path`` loses only what ``--force`` offers up. An image may replace its own input."""
    place = Path(os.path.realpath(path))
    for source in inputs.held_by.get(place, ()):
        if source != made_from or Path(os.path.realpath(source)) != place:
            raise ValueError(f"{path}: writing it would destroy the input {source}; name another output")
    if any(map(is_zarr_array, place.parents)):
        raise ValueError(f"{path}: lies inside a Zarr array; name an output outside it")
    if path.is_dir() and not _holds_one_array(path):
        raise ValueError(f"{path}: is a Zarr group or a folder, which an output never replaces; name another output")
    if os.path.lexists(path) and not force:
        raise FileExistsError(f"{path}: exists; use --force to replace it")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{path}: the folder {path.parent} does not exist")


def _holds_one_array(folder: Path) -> bool:
    """Chunks may lie in folders too, but those have numbers for names, under a ``c`` in format 3."""
    inner = (entry.name for entry in folder.iterdir() if entry.is_dir())
    return is_zarr_array(folder) and all(name == "c" or name.isdigit() for name in inner)
