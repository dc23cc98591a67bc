"""Find the images in folders, and the name of each one's output."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from ..io.formats import EXTENSIONS, READ_ONLY_EXTENSIONS, SIGNATURE_LENGTH, extension_of, format_of_content
from ..io.video import is_video
from ._outputs import is_zarr, is_zarr_array

# A file with an unusual name is known by its content, and its output gets this extension. The other formats start with
# too few bytes to tell them from text, or share them with files that hold no image.
_EXTENSION_BY_CONTENT = {
    **{name: f".{name}" for name in ("png", "fits", "exr", "mrc")},
    **dict.fromkeys(("tiff", "raw", "web"), ".tif"),
    **dict.fromkeys(("czi", "nd2", "lif"), ".ome.tif"),
    **{"jpeg": ".jpg", "dicom": ".dcm", "heif": ".heic", "nifti": ".nii"},
}
_MOST_MENTIONED = 5


def _output_name(path: Path) -> str | None:
    """Return the name of a file's output within a folder, or None if the file is not an image."""
    if extension_of(path) in EXTENSIONS:
        return path.name
    if path.suffix.lower() in READ_ONLY_EXTENSIONS:
        return path.stem + READ_ONLY_EXTENSIONS[path.suffix.lower()]
    extension = _EXTENSION_BY_CONTENT.get(_format_of(path))
    return path.name + extension if extension and path.name != "DICOMDIR" else None


def _format_of(path: Path) -> str:
    with contextlib.suppress(OSError, ValueError), path.open("rb") as file:
        return format_of_content(file.read(SIGNATURE_LENGTH))
    return ""


def _walk(folder: Path, is_recursive: bool, output: Path | None, passed_over: list[Path]) -> Iterator[Path]:
    for child in sorted(folder.iterdir()):
        if child.name.startswith(".") or child.resolve() == output:
            continue
        if child.is_dir() and is_recursive and not (child.is_symlink() or is_zarr(child)):
            yield from _walk(child, is_recursive, output, passed_over)
        elif child.is_file() and _output_name(child):
            yield child
        elif child.is_dir() or is_video(child) or (child.is_file() and _format_of(child) == "hdf5"):
            passed_over.append(child)


def find_files(
    inputs: list[Path], is_recursive: bool = False, output: Path | None = None, *, mentions: bool = False
) -> list[tuple[Path, Path]]:
    """Return the named files and the images in the named folders, each with its folder relative to the named one.

    If it ``mentions``, one line names the subfolders, videos and HDF5 files passed over. ``output`` is never entered.
    """
    files, passed_over = [], list[Path]()
    for path in inputs:
        if not path.is_dir() or is_zarr(path):
            files.append((path, Path()))
            continue
        if not (images := list(_walk(path, is_recursive, output and output.resolve(), passed_over))):
            advice = "; --recursive takes its subfolders" if passed_over and not is_recursive else ""
            raise ValueError(f"{path}: the folder holds no image files{advice}")
        files += [(image, image.parent.relative_to(path)) for image in images]
    if passed_over and mentions:
        names = ", ".join([*map(str, passed_over[:_MOST_MENTIONED]), *["..."] * (len(passed_over) > _MOST_MENTIONED)])
        advice = "name them as inputs" if is_recursive else "name them as inputs, or take subfolders with --recursive"
        print(f"imnoise: passed over {names}; {advice}", file=sys.stderr)
    return files


def list_files(inputs: list[Path], is_recursive: bool = False, *, mentions: bool = False) -> list[Path]:
    return [file for file, _ in find_files(inputs, is_recursive, mentions=mentions)]


def pair_with_outputs(inputs: list[Path], output: str, is_recursive: bool, mentions: bool = True) -> dict[Path, Path]:
    """Map each output path to the input that it is made from, and create the output folders."""
    target = Path(output)
    files = find_files(inputs, is_recursive, target, mentions=mentions)
    first = files[0][0]
    names_a_folder = output.endswith(("/", os.sep)) or (target.is_dir() and not is_zarr(first))
    if [file for file, _ in files] == inputs[:1] and (is_zarr_array(target) or not names_a_folder):
        return {target: first}
    if not target.is_dir() and (target.exists() or extension_of(target) in EXTENSIONS or is_video(target)):
        raise ValueError(f"{target}: the output of several inputs must be a folder")
    pairs: dict[Path, Path] = {}
    for file, folder in files:
        destination = target / folder / (_output_name(file) or file.name)
        if pairs.setdefault(destination, file) != file:
            raise ValueError(f"{file} and {pairs[destination]} would both be written to {destination}")
    for folder in {destination.parent for destination in pairs}:
        folder.mkdir(parents=True, exist_ok=True)
    return pairs
