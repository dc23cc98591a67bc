"""Denoise a video, or a numbered series of files, as one film in bounded memory."""

import itertools
import operator
import re
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._core import Array, ImnoiseWarning
from .._pipeline import DenoiseReport, denoise_stream
from ..io.files import MAX_PIXELS
from ..io.video import transcode
from . import USER_ERRORS
from ._batch import is_on_terminal, progress_options
from ._picture import Picture

_NOT_FOR_VIDEO = "axes", "channel_axis", "dtype", "report", "color_strength", "mosaic", "scheduler", "spacing"


def denoise_video(source: Path, target: Path, options: Namespace, keywords: dict[str, Any]) -> list[str]:
    """Denoise each plane of a video as a film of its own, and return the line to print."""
    for name in _NOT_FOR_VIDEO:
        if getattr(options, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to a video; leave it out")
    first_noisy: list[DenoiseReport] = []
    messages, frames, changed = dict[str, str](), 0, 0

    def process(pictures: Iterator[list[Array]], count: int | None) -> Iterator[list[Array]]:
        nonlocal frames, changed
        first = next(pictures)
        copies = itertools.tee(itertools.chain([first], pictures), len(first))
        streams = [
            denoise_stream(map(operator.itemgetter(index), copy), "YXS"[: plane.ndim], mosaic=False, **keywords)
            for index, (plane, copy) in enumerate(zip(first, copies, strict=True))
        ]
        for planes in _with_bar(zip(*streams, strict=True), source, count):
            results, reports = zip(*planes, strict=True)
            for message in (message for report in reports if report.audit for message in report.audit.warnings):
                messages.setdefault(re.sub(r"[-+\d.]+", "", message), f"from frame {frames}, {message}")
            if not first_noisy and reports[0].steps:
                first_noisy.append(reports[0])
            frames, changed = frames + 1, changed + any(report.steps for report in reports)
            yield list(results)

    limit = MAX_PIXELS if options.max_pixels is None else options.max_pixels
    encoder = transcode(source, target, process, bool(options.lossless), limit)
    for message in messages.values():
        warnings.warn(message, ImnoiseWarning, stacklevel=1)
    found = f"{first_noisy[0].noise} " if first_noisy else ""
    return [f"{source}: {found}Denoised {changed} of {frames} frames, and encoded all with {encoder}."]


def _with_bar(steps: Iterator[Any], source: Path, count: int | None) -> Iterator[Any]:
    if not is_on_terminal():
        return steps
    from tqdm import tqdm

    # Frames come in runs, so only their mean rate tells how long is left.
    return iter(tqdm(steps, total=count, unit="frame", smoothing=0, **progress_options(source)))


def in_natural_order(files: list[Path]) -> list[Path]:
    """Sort by name, with numbers by their value, so that frame9 comes before frame10."""

    def key(path: Path) -> list[Any]:
        return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", str(path)))]

    return sorted(files, key=key)


class FileSeries:
    """The denoised frames of files that make a film. They must be asked for in order, but some may be left out."""

    def __init__(self, files: list[Path], options: Namespace, keywords: dict[str, Any]) -> None:
        self._files, self._options, self._keywords = files, options, keywords
        self._results = self._denoised()

    def result_for(self, picture: Picture) -> tuple[Array, str]:
        if "T" in (picture.axes or ""):
            raise ValueError("it is a film of its own, so --film does not apply; leave it out")
        for path, result, report in self._results:
            if path == picture.path:
                for message in report.audit.warnings if report.audit else ():
                    warnings.warn(message, ImnoiseWarning, stacklevel=1)
                return result, str(report)
        raise ValueError("the film was broken off before this file")

    def _readable(self) -> Iterator[Picture]:
        for path in self._files:
            # Each file is read again for its output, which reports any error or warning under its own name.
            try:
                with warnings.catch_warnings(action="ignore"):
                    picture = read_frame(path, self._options)
            except USER_ERRORS:
                continue
            yield picture

    def _denoised(self) -> Iterator[tuple[Path, Array, DenoiseReport]]:
        """A file of another shape or dtype starts a new film."""
        for (axes, is_raw, *_), pictures in itertools.groupby(self._readable(), _kind_of):
            if "T" in axes:
                continue
            named, frames = itertools.tee(pictures)
            keywords = self._keywords | ({"mosaic": True} if is_raw else {})
            for picture, outcome in zip(
                named, denoise_stream(map(masked_colours, frames), axes, **keywords), strict=True
            ):
                yield picture.path, *outcome


def read_frame(path: Path, options: Namespace) -> Picture:
    """Read a file. A raw one gives its mosaic, unless the options rule that out."""
    return Picture.read(path, options, options.mosaic is not False and not options.dtype)


def _kind_of(picture: Picture) -> tuple[Any, ...]:
    return picture.axes, bool(picture.develop), picture.colours.shape, picture.colours.dtype


def masked_colours(picture: Picture) -> Array:
    return picture.colours if picture.valid is None else np.ma.MaskedArray(picture.colours, ~picture.valid)
