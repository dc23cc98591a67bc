"""The merge command, which makes one picture of a burst."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

import imnoise

from .._core import Array
from .._pipeline import sharpest_frame
from ._batch import for_each
from ._films import in_natural_order, masked_colours, read_frame
from ._flags import keywords_for, read_noise_option, same_names
from ._folders import list_files
from ._outputs import Inputs, check_output
from ._picture import Picture
from ._results import write_result


def merge(options: Namespace) -> int:
    flags = same_names("sigma", "quality", "strength", "mosaic", "dtype", "workers")
    keywords = keywords_for(imnoise.merge, "merge", options, flags)
    noise_file = read_noise_option(options, keywords)
    files = list_files(options.inputs, mentions=True)
    if len(options.inputs) == 1:
        files = in_natural_order(files)

    def run(_: Path, target: Path) -> list[str]:
        check_output(target, options.force, Inputs([*files, *([noise_file.path] if noise_file else [])]))
        frames = _read_frames(files, options)
        stack: Array = np.ma.stack(list(map(masked_colours, frames)))
        axes, reference = f"T{frames[0].axes}", options.reference
        if reference is None:
            reference = sharpest_frame(stack, axes)
        elif not -len(frames) <= reference < len(frames):
            raise ValueError(f"--reference counts from 0, and there are {len(frames)} frames")
        if noise_file:
            keywords["noise"] = noise_file.models_for(frames[reference])
        if frames[reference].develop:
            keywords["mosaic"] = True

        def operation(_: Picture) -> tuple[Array, str]:
            merged, report = imnoise.merge(stack, reference, axes=axes, return_report=True, **keywords)
            return np.ma.getdata(merged), str(report)

        return write_result(frames[reference], target, options, operation)

    return for_each({Path(options.output): files[0]}, run, options.traceback)


def _read_frames(files: list[Path], options: Namespace) -> list[Picture]:
    """Return each file's picture, or each page of the only file."""
    pictures = [read_frame(path, options) for path in files]
    first, axes = pictures[0], pictures[0].axes or ""
    if len(pictures) == 1:
        if axes[0] not in "TZQ":
            raise ValueError("this is one picture; name the other frames of the burst too, and the output last")
        metadata = replace(first.metadata, axes=axes[1:])
        return [replace(first, pixels=page, metadata=metadata, given_axes=None) for page in first.pixels]
    for picture in pictures:
        if (picture.colours.shape, picture.colours.dtype) != (first.colours.shape, first.colours.dtype):
            raise ValueError(
                f"it is {first.colours.dtype} of shape {first.colours.shape}, but {picture.path} is "
                f"{picture.colours.dtype} of shape {picture.colours.shape}; all frames must be alike"
            )
    return pictures
