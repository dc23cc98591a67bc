"""A file's pixels as the parts that the library works on: frame by frame, channel by channel, without alpha."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from .. import io
from .._core import Array, ChannelAxis, resolve_channel_axis

_DEPTH_LETTERS = "ZQI"  # a stack of no stated kind is taken for a volume


def parse_channel_axis(text: str | None) -> ChannelAxis:
    if text is None or text == "auto":
        return "auto"
    try:
        return None if text.lower() == "none" else int(text)
    except ValueError:
        raise ValueError(f"--channel-axis must be a number, none or auto, not {text!r}") from None


@dataclass(frozen=True)
class Picture:
    pixels: Array
    metadata: io.Metadata
    axes: str

    @classmethod
    def read(cls, path: Path, options: Namespace) -> Self:
        limit = io._MAX_PIXELS if options.max_pixels is None else options.max_pixels
        pixels, metadata = io.imread(path, return_metadata=True, max_pixels=limit)
        if options.channel_axis is not None:
            if metadata.axes is not None:
                raise ValueError(f"--channel-axis does not apply, for the file states its axes ({metadata.axes})")
            axis = resolve_channel_axis(pixels.shape, parse_channel_axis(options.channel_axis))
            space = "TZYX"[-(pixels.ndim - (axis is not None)) :].rjust(pixels.ndim - (axis is not None), "T")
            letter = "S" if axis == pixels.ndim - 1 else "C"
            metadata = replace(metadata, axes=space if axis is None else space[:axis] + letter + space[axis:])
        elif metadata.axes is None and pixels.ndim not in (2, 3):
            raise ValueError(
                f"an array of shape {pixels.shape} is no plain image; if it has channels, give --channel-axis"
            )
        metadata = io._resolve_metadata(pixels.shape, metadata)
        return cls(pixels, metadata, metadata.axes or "")

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.axes.endswith("S") else None

    def parts(self) -> Iterator[tuple[str, tuple[int | slice, ...]]]:
        """A label and an index for each part."""
        depth = max((i for i, letter in enumerate(self.axes) if letter in _DEPTH_LETTERS), default=None)
        looped = [i for i, letter in enumerate(self.axes) if letter not in "YXS" and i != depth]
        whole: list[int | slice] = [slice(None)] * len(self.axes)
        if self.metadata.has_alpha:
            whole[-1] = slice(-1)
        for position in np.ndindex(*(self.pixels.shape[axis] for axis in looped)):
            chosen = dict(zip(looped, position, strict=True))
            label = " ".join(f"{self.axes[axis]}={i}" for axis, i in chosen.items())
            yield f" [{label}]" if label else "", tuple(chosen.get(axis, cut) for axis, cut in enumerate(whole))
