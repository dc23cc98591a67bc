"""A file's pixels as the library takes them: with named axes, and without alpha."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from .. import io
from .._core import ChannelAxis, Layout, letters_for, resolve_channel_axis
from ._outputs import is_zarr

_UNSTATED = "QI"  # a stack of no stated kind is taken for a volume


def parse_channel_axis(text: str | None) -> ChannelAxis:
    if text is None or text == "auto":
        return "auto"
    try:
        return None if text.lower() == "none" else int(text)
    except ValueError:
        raise ValueError(f"--channel-axis must be a number, none or auto, not {text!r}") from None


@dataclass(frozen=True)
class Picture:
    path: Path
    pixels: Any  # in NumPy or Dask
    metadata: io.Metadata
    channel_axis: ChannelAxis = "auto"  # of a Zarr array that names no axes

    @classmethod
    def read(cls, path: Path, options: Namespace) -> Self:
        if is_zarr(path):
            raise ValueError(f"{path}: of the commands, only denoise, deblur and the median filter take a Zarr array")
        limit = io._MAX_PIXELS if options.max_pixels is None else options.max_pixels
        pixels, metadata = io.imread(path, return_metadata=True, max_pixels=limit)
        if metadata.axes is not None and (options.axes, options.channel_axis) != (None, None):
            flag = "--channel-axis" if options.axes is None else "--axes"
            raise ValueError(f"{flag} does not apply, for the file states its axes ({metadata.axes})")
        if options.axes is not None:
            metadata = replace(metadata, axes=Layout.check(pixels.shape, options.axes, "auto", keep_order=True).letters)
        elif options.channel_axis is not None:
            axis = resolve_channel_axis(pixels.shape, parse_channel_axis(options.channel_axis))
            space = "TZYX"[-(pixels.ndim - (axis is not None)) :].rjust(pixels.ndim - (axis is not None), "T")
            letter = "S" if axis == pixels.ndim - 1 else "C"
            metadata = replace(metadata, axes=space if axis is None else space[:axis] + letter + space[axis:])
        elif metadata.axes is None and pixels.ndim not in (2, 3):
            raise ValueError(f"an array of shape {pixels.shape} is no plain image; give --axes or --channel-axis")
        return cls(path, pixels, io._resolve_metadata(pixels.shape, metadata))

    @classmethod
    def of_zarr(cls, path: Path, pixels: Any, names: Sequence[object], options: Namespace) -> Self:
        axes = options.axes or (letters_for(names) if options.channel_axis is None else None)
        if not options.axes and axes == "YXC" and resolve_channel_axis(pixels.shape, "auto") is not None:
            axes = "YXS"  # so few channels, stored last, are colours
        return cls(path, pixels, io.Metadata(axes=axes and axes.upper()), parse_channel_axis(options.channel_axis))

    @property
    def colours(self) -> Any:
        return self.pixels[..., :-1] if self.metadata.has_alpha else self.pixels

    @property
    def axes(self) -> str | None:
        """The file's, in the letters that the library knows."""
        if (stated := self.metadata.axes) is None:
            return None
        letters = [
            letter if letter in "TCZYXS" and letter not in stated[:i] else "Q" for i, letter in enumerate(stated)
        ]
        if "Z" not in stated and (depths := [i for i, letter in enumerate(stated) if letter in _UNSTATED]):
            letters[depths[-1]] = "Z"
        return "".join(letters)

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that tell a function what the axes are."""
        return {"axes": self.axes, "channel_axis": self.channel_axis}

    @property
    def layout(self) -> Layout:
        layout = Layout.check(self.colours.shape, self.axes, self.channel_axis, keep_order=True)
        return replace(layout, letters=self.metadata.axes)

    @property
    def parts(self) -> list[str]:
        """A label for each frame; one that is empty if this is no stack."""
        layout = self.layout
        return [layout.label(index) for index in np.ndindex(layout.stack_shape)]

    def lines(self, said: str | Iterable[object]) -> list[str]:
        """One thing said of the whole, or one of each frame."""
        if isinstance(said, str):
            return [f"{self.path}: {said}"]
        return [f"{self.path}{part and f' [{part}]'}: {text}" for part, text in zip(self.parts, said, strict=True)]
