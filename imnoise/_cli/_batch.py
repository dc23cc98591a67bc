"""Many files in one run: one that fails does not stop the rest."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .._core import ImnoiseWarning
from ..io.formats import EXTENSIONS, RAW_EXTENSIONS, SIGNATURE_LENGTH, extension_of, format_of_content
from . import USER_ERRORS, one_line, show_traceback
from ._outputs import is_zarr, is_zarr_array

_SECONDS_BEFORE_BAR = 0.5


def _output_name(path: Path) -> str | None:
    """None if it is no image. Scanners often write DICOM with no extension."""
    if extension_of(path) in EXTENSIONS:
        return path.name
    if path.suffix.lower() in RAW_EXTENSIONS:
        return f"{path.stem}.tif"
    with contextlib.suppress(OSError, ValueError), path.open("rb") as file:
        if format_of_content(file.read(SIGNATURE_LENGTH)) == "dicom" and path.name != "DICOMDIR":
            return f"{path.name}.dcm"
    return None


def list_files(inputs: Iterable[Path]) -> list[Path]:
    """The files named, and the images directly within the folders named."""
    files = []
    for path in inputs:
        if not path.is_dir() or is_zarr(path):
            files.append(path)
            continue
        found = [own for own in sorted(path.iterdir()) if own.is_file() and own.name[0] != "." and _output_name(own)]
        if not found:
            raise ValueError(f"{path}: the folder holds no image files")
        files += found
    return files


def pair_with_outputs(inputs: list[Path], output: str) -> dict[Path, Path]:
    """Each output, and the input that it is made from."""
    files, target = list_files(inputs), Path(output)
    names_a_folder = output.endswith(("/", os.sep)) or (target.is_dir() and not is_zarr(files[0]))
    if files == inputs[:1] and (is_zarr_array(target) or not names_a_folder):
        return {target: files[0]}
    if not target.is_dir() and (target.exists() or extension_of(target) in EXTENSIONS):
        raise ValueError(f"{target}: the output of several inputs must be a folder")
    pairs: dict[Path, Path] = {}
    for file in files:
        own = target / (_output_name(file) or file.name)
        if pairs.setdefault(own, file) != file:
            raise ValueError(f"{file} and {pairs[own]} would both be written to {own}")
    target.mkdir(parents=True, exist_ok=True)
    return pairs


def bar_options(source: Path) -> dict[str, Any]:
    """For the bar of one file. It shows only on a terminal, and only once the file has proved to be slow."""
    return {"desc": source.name, "disable": None, "delay": _SECONDS_BEFORE_BAR, "leave": False}


def for_each(files: dict[Path, Path], action: Callable[[Path, Path], Iterable[str]], traced: bool) -> int:
    """Print the lines of ``action(source, target)`` for each ``target: source``, and return the exit status."""
    failures = 0
    for target, source in tqdm(files.items(), unit="file", disable=len(files) == 1 or None):
        try:
            with warnings.catch_warnings(action="always", category=ImnoiseWarning):
                warnings.showwarning = partial(_show_warning, source)
                for line in action(source, target):
                    tqdm.write(line)
        except BrokenPipeError:
            raise
        except USER_ERRORS as error:
            show_traceback(traced)
            cause = one_line(error)
            named = cause.startswith((one_line(ValueError(source)), one_line(ValueError(target))))
            tqdm.write(f"imnoise: {cause}" if named else f"imnoise: {source}: {cause}", sys.stderr)
            failures += 1
    if failures and len(files) > 1:
        print(f"imnoise: {failures} of {len(files)} files failed", file=sys.stderr)
    return int(failures > 0)


def _show_warning(source: Path, message: Warning | str, *_: object) -> None:
    tqdm.write(f"imnoise: {source}: warning: {one_line(Warning(message))}", sys.stderr)
