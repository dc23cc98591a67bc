"""Present a file's pixels as the library takes them: with named axes, and without alpha."""

import math
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from .. import io
from .._core import (
    Array,
    ChannelAxis,
    Layout,
    axis_letters,
    cast,
    intersect_masks,
    resolve_channel_axis,
    step_off_marker,
)
from ..io.files import MAX_PIXELS, read_image, resolve_metadata, warn_of_other_series
from ._outputs import is_zarr

_UNSTATED_AXES = "QI"  # These letters mark a stack of no stated kind, which is taken for a volume.
_ALPHA_ROLES = 1, 2  # TIFF's ExtraSamples for premultiplied and straight alpha


def parse_channel_axis(text: str | None) -> ChannelAxis:
    if text is None or text == "auto":
        return "auto"
    try:
        return None if text.lower() == "none" else int(text)
    except ValueError:
        raise ValueError(f"--channel-axis must be a number, none or auto, not {text!r}") from None


@dataclass(frozen=True)
class Picture:
    """The pixels and metadata of one input."""

    path: Path
    pixels: Any  # a NumPy or Dask array
    metadata: io.Metadata
    channel_axis: ChannelAxis = "auto"  # for a Zarr array that names no axes
    develop: Callable[[Array], Array] | None = None  # If the pixels are a raw mosaic, this turns them into sRGB.
    given_axes: str | None = None  # These overrule the file's for the work. The output is labelled as the input was.

    @classmethod
    def read(cls, path: Path, options: Namespace, as_mosaic: bool = False, *, takes_all: bool = False) -> Self:
        """Read a file. Unless the caller ``takes_all`` the images of a microscope's file, warn of those left."""
        if is_zarr(path):
            raise ValueError(f"{path}: of the commands, only denoise, deblur and the median filter take a Zarr array")
        limit = MAX_PIXELS if options.max_pixels is None else options.max_pixels
        pixels, metadata, develop = read_image(path, limit, as_mosaic=as_mosaic, series=options.series)
        if options.series is None and not (takes_all and "ome" in metadata.extra):
            warn_of_other_series(metadata)
        if develop:
            return cls(path, pixels, replace(metadata, axes="YX"), develop=develop)
        if metadata.extra.get("is_raw") and getattr(options, "dtype", None) == "uint8":
            pixels = developed_as(pixels, np.dtype(np.uint8))
        if metadata.axes is not None and options.channel_axis is not None:
            raise ValueError(
                f"--channel-axis does not apply, for the file states its axes ({metadata.axes}); use --axes"
            )
        if options.axes is not None:
            letters = Layout.check(pixels.shape, options.axes, "auto", keep_order=True).letters
            if metadata.axes is not None and not set(metadata.axes) & set(_UNSTATED_AXES):
                return cls(path, pixels, resolve_metadata(pixels.shape, metadata), given_axes=letters)
            metadata = replace(metadata, axes=letters)
        elif options.channel_axis is not None:
            axis = resolve_channel_axis(pixels.shape, parse_channel_axis(options.channel_axis))
            count = pixels.ndim if axis is None else pixels.ndim - 1
            axes = "TZYX"[-count:].rjust(count, "T")
            if axis is not None:
                axes = axes[:axis] + ("S" if axis == pixels.ndim - 1 else "C") + axes[axis:]
            metadata = replace(metadata, axes=axes)
        elif metadata.axes is None and pixels.ndim not in (2, 3):
            raise ValueError(f"an array of shape {pixels.shape} is no plain image; give --axes or --channel-axis")
        return cls(path, pixels, resolve_metadata(pixels.shape, metadata))

    @classmethod
    def of_zarr(
        cls, path: Path, pixels: Any, names: Sequence[object], markers: Sequence[float], options: Namespace
    ) -> Self:
        axes = options.axes or (axis_letters(names) if options.channel_axis is None else None)
        if not options.axes and axes == "YXC" and resolve_channel_axis(pixels.shape, "auto") is not None:
            axes = "YXS"  # So few channels, stored last, are colours.
        others = [marker for marker in markers[1:] if marker != markers[0] and not math.isnan(marker)]
        extra = {"valid": ~np.isin(pixels, others)} if others else {}
        metadata = io.Metadata(axes=axes and axes.upper(), no_data=next(iter(markers), None), extra=extra)
        return cls(path, pixels, metadata, parse_channel_axis(options.channel_axis))

    @property
    def alpha_indices(self) -> list[int]:
        """The indices of the samples that are alpha. In a TIFF they need not be last."""
        samples, roles = self.pixels.shape[-1], self.metadata.extra.get("extra_samples")
        if not roles:
            return [samples - 1] if self.metadata.has_alpha else []
        return [index for index, role in enumerate(roles, samples - len(roles)) if role in _ALPHA_ROLES]

    @cached_property
    def colours(self) -> Any:
        return np.delete(self.pixels, self.alpha_indices, -1) if self.alpha_indices else self.pixels

    @cached_property
    def valid(self) -> Any:
        """The mask of the pixels that hold data, or None if the file declares no missing data."""
        no_data, valid = self.metadata.no_data, self.metadata.extra.get("valid")
        if valid is not None and valid.ndim < self.colours.ndim:
            valid = np.broadcast_to(valid[..., None], self.colours.shape)
        is_float = isinstance(self.colours, np.ndarray) and self.colours.dtype.kind == "f"
        if is_float and (is_infinite := np.isinf(self.colours)).any():
            valid = intersect_masks(valid, ~is_infinite)
        if no_data is None or math.isnan(no_data):
            return valid
        # A float32 marker is often written with too few digits, or too many.
        marker = cast(np.array([no_data]), self.colours.dtype)[0] if self.colours.dtype.kind == "f" else no_data
        return self.colours != marker if valid is None else valid & (self.colours != marker)

    @property
    def axes(self) -> str | None:
        """The axes, in the letters that the library knows."""
        if (stated := self.given_axes or self.metadata.axes) is None:
            return None
        letters = [
            letter if letter in "TCZYXS" and letter not in stated[:i] else "Q" for i, letter in enumerate(stated)
        ]
        if "Z" not in stated and (depths := [i for i, letter in enumerate(stated) if letter in _UNSTATED_AXES]):
            letters[depths[-1]] = "Z"
        return "".join(letters)

    @property
    def keywords(self) -> dict[str, Any]:
        """The keyword arguments that tell a function what the axes are, and which pixels are valid."""
        return {"axes": self.axes, "channel_axis": self.channel_axis, "mask": self.valid}

    @property
    def layout(self) -> Layout:
        layout = Layout.check(self.colours.shape, self.axes, self.channel_axis, keep_order=True)
        return replace(layout, letters=self.given_axes or self.metadata.axes)

    @property
    def frame_labels(self) -> list[str]:
        """A label for each frame. A picture that is not a stack has one empty label."""
        layout = self.layout
        return [layout.label(index) for index in np.ndindex(layout.stack_shape)]

    def lines(self, messages: str | Iterable[object]) -> list[str]:
        """Return the lines to print, from one message for the whole picture or one for each frame."""
        if isinstance(messages, str):
            return [f"{self.path}: {messages}"]
        return [
            f"{self.path} [{label}]: {message}" if label else f"{self.path}: {message}"
            for label, message in zip(self.frame_labels, messages, strict=True)
        ]


def developed_as(picture: Array, dtype: np.dtype) -> Array:
    """Convert a raw file's 16-bit picture. Its values are for display, so white stays white in a narrower type."""
    white = np.iinfo(picture.dtype).max
    return cast(picture * np.float32(1 if dtype.kind == "f" else min(np.iinfo(dtype).max / white, 1)), dtype)


def avoid_no_data_value(picture: Picture, result: Any) -> Any:
    """Move each valid pixel that has landed on the no-data value one step back towards its old value."""
    no_data = picture.metadata.no_data
    if no_data is None or picture.valid is None or result.dtype == bool or result.shape != picture.colours.shape:
        return result
    if padding := picture.metadata.extra.get("padding"):
        low, high = padding
        kept = np.where(picture.colours > high, np.maximum(result, high + 1.0), np.minimum(result, low - 1.0))
        return np.where(picture.valid & (result >= low) & (result <= high), cast(kept, result.dtype), result)
    return step_off_marker(result, picture.colours, no_data, picture.valid)
