"""Process many files in one run. A file that fails does not stop the rest."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from .._core import ImnoiseWarning
from ..io.formats import EXTENSIONS, RAW_EXTENSIONS, SIGNATURE_LENGTH, extension_of, format_of_content
from . import USER_ERRORS, one_line, show_traceback
from ._outputs import is_zarr, is_zarr_array

_SECONDS_BEFORE_BAR = 0.5  # A file that is done sooner shows no progress bar.


def _output_name(path: Path) -> str | None:
    """Return the name of a file's output within a folder, or None if the file is not an image."""
    if extension_of(path) in EXTENSIONS:
        return path.name
    if path.suffix.lower() in RAW_EXTENSIONS:
        return f"{path.stem}.tif"
    # Scanners often write DICOM with no extension.
    with contextlib.suppress(OSError, ValueError), path.open("rb") as file:
        if format_of_content(file.read(SIGNATURE_LENGTH)) == "dicom" and path.name != "DICOMDIR":
            return f"{path.name}.dcm"
    return None


def list_files(inputs: Iterable[Path]) -> list[Path]:
    """Return the named files, and the images directly within the named folders."""
    files = []
    for path in inputs:
        if not path.is_dir() or is_zarr(path):
            files.append(path)
            continue
        images = [
            child
            for child in sorted(path.iterdir())
            if child.is_file() and not child.name.startswith(".") and _output_name(child)
        ]
        if not images:
            raise ValueError(f"{path}: the folder holds no image files")
        files += images
    return files


def pair_with_outputs(inputs: list[Path], output: str) -> dict[Path, Path]:
    """Map each output path to the input that it is made from, and create the output folder if there is one."""
    files, target = list_files(inputs), Path(output)
    names_a_folder = output.endswith(("/", os.sep)) or (target.is_dir() and not is_zarr(files[0]))
    if files == inputs[:1] and (is_zarr_array(target) or not names_a_folder):
        return {target: files[0]}
    if not target.is_dir() and (target.exists() or extension_of(target) in EXTENSIONS):
        raise ValueError(f"{target}: the output of several inputs must be a folder")
    pairs: dict[Path, Path] = {}
    for file in files:
        destination = target / (_output_name(file) or file.name)
        if pairs.setdefault(destination, file) != file:
            raise ValueError(f"{file} and {pairs[destination]} would both be written to {destination}")
    target.mkdir(parents=True, exist_ok=True)
    return pairs


def is_on_terminal() -> bool:
    """Return whether a progress bar would be seen. If not, tqdm is not worth the time that it takes to import."""
    return sys.stderr is not None and sys.stderr.isatty()


def _write(line: str, stream: TextIO) -> None:
    """Print a line above any progress bar."""
    if is_on_terminal():
        from tqdm import tqdm

        tqdm.write(line, stream)
    else:
        print(line, file=stream)


def progress_options(source: Path) -> dict[str, Any]:
    """Return tqdm's arguments for one file. The bar shows only on a terminal, and only for a slow file."""
    return {"desc": source.name, "disable": None, "delay": _SECONDS_BEFORE_BAR, "leave": False}


def for_each(files: dict[Path, Path], action: Callable[[Path, Path], Iterable[str]], with_traceback: bool) -> int:
    """Print the lines of ``action(source, target)`` for each ``target: source``, and return the exit status."""
    failures = 0
    pairs: Iterable[tuple[Path, Path]] = files.items()
    if len(files) > 1 and is_on_terminal():
        from tqdm import tqdm

        pairs = tqdm(pairs, unit="file")
    for target, source in pairs:
        try:
            with warnings.catch_warnings(action="always", category=ImnoiseWarning):
                warnings.showwarning = partial(_show_warning, source)
                for line in action(source, target):
                    _write(line, sys.stdout)
        except BrokenPipeError:
            raise
        except USER_ERRORS as error:
            show_traceback(with_traceback)
            cause = one_line(error)
            names_the_file = cause.startswith((one_line(source), one_line(target)))
            _write(f"imnoise: {cause}" if names_the_file else f"imnoise: {source}: {cause}", sys.stderr)
            failures += 1
    if failures and len(files) > 1:
        print(f"imnoise: {failures} of {len(files)} files failed", file=sys.stderr)
    return int(failures > 0)


def _show_warning(source: Path, message: Warning | str, *_: object) -> None:
    _write(f"imnoise: {source}: warning: {one_line(message)}", sys.stderr)
