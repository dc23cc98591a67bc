"""A file's pixels as the library takes them: with named axes, and without alpha."""

import math
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from .. import io
from .._core import Array, ChannelAxis, Layout, axis_letters, cast, resolve_channel_axis
from ..io.files import MAX_PIXELS, read_image, resolve_metadata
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
    develop: Callable[[Array], Array] | None = None  # if the pixels are a raw mosaic
    given_axes: str | None = None  # These overrule the file's for the work. The output is labelled as the input was.

    @classmethod
    def read(cls, path: Path, options: Namespace, as_mosaic: bool = False) -> Self:
        if is_zarr(path):
            raise ValueError(f"{path}: of the commands, only denoise, deblur and the median filter take a Zarr array")
        limit = MAX_PIXELS if options.max_pixels is None else options.max_pixels
        pixels, metadata, develop = read_image(path, limit, as_mosaic=as_mosaic)
        if develop:
            return cls(path, pixels, replace(metadata, axes="YX"), develop=develop)
        if metadata.axes is not None and options.channel_axis is not None:
            raise ValueError(
                f"--channel-axis does not apply, for the file states its axes ({metadata.axes}); use --axes"
            )
        if options.axes is not None:
            letters = Layout.check(pixels.shape, options.axes, "auto", keep_order=True).letters
            if metadata.axes is not None and not set(metadata.axes) & set(_UNSTATED):
                return cls(path, pixels, resolve_metadata(pixels.shape, metadata), given_axes=letters)
            metadata = replace(metadata, axes=letters)
        elif options.channel_axis is not None:
            axis = resolve_channel_axis(pixels.shape, parse_channel_axis(options.channel_axis))
            space = "TZYX"[-(pixels.ndim - (axis is not None)) :].rjust(pixels.ndim - (axis is not None), "T")
            letter = "S" if axis == pixels.ndim - 1 else "C"
            metadata = replace(metadata, axes=space if axis is None else space[:axis] + letter + space[axis:])
        elif metadata.axes is None and pixels.ndim not in (2, 3):
            raise ValueError(f"an array of shape {pixels.shape} is no plain image; give --axes or --channel-axis")
        return cls(path, pixels, resolve_metadata(pixels.shape, metadata))

    @classmethod
    def of_zarr(
        cls, path: Path, pixels: Any, names: Sequence[object], no_data: float | None, options: Namespace
    ) -> Self:
        axes = options.axes or (axis_letters(names) if options.channel_axis is None else None)
        if not options.axes and axes == "YXC" and resolve_channel_axis(pixels.shape, "auto") is not None:
            axes = "YXS"  # so few channels, stored last, are colours
        return cls(
            path,
            pixels,
            io.Metadata(axes=axes and axes.upper(), no_data=no_data),
            parse_channel_axis(options.channel_axis),
        )

    @property
    def alphas(self) -> list[int]:
        """The samples that are alpha. In a TIFF they need not be last."""
        roles, count = self.metadata.extra.get("extra_samples") or [2] * self.metadata.has_alpha, self.pixels.shape[-1]
        return [count - len(roles) + index for index, role in enumerate(roles) if role in (1, 2)]

    @cached_property
    def colours(self) -> Any:
        return np.delete(self.pixels, self.alphas, -1) if self.alphas else self.pixels

    @cached_property
    def valid(self) -> Any:
        """Where the file does not declare that there is no data; None if it declares nothing."""
        no_data, valid = self.metadata.no_data, self.metadata.extra.get("valid")
        if valid is not None and valid.ndim < self.colours.ndim:
            valid = np.broadcast_to(valid[..., None], self.colours.shape)
        if no_data is None or math.isnan(no_data):
            return valid
        # A float32 marker is often written with too few digits, or too many.
        marker = cast(np.array([no_data]), self.colours.dtype)[0] if self.colours.dtype.kind == "f" else no_data
        return self.colours != marker if valid is None else valid & (self.colours != marker)

    @property
    def axes(self) -> str | None:
        """The file's, in the letters that the library knows."""
        if (stated := self.given_axes or self.metadata.axes) is None:
            return None
        letters = [
            letter if letter in "TCZYXS" and letter not in stated[:i] else "Q" for i, letter in enumerate(stated)
        ]
        if "Z" not in stated and (depths := [i for i, letter in enumerate(stated) if letter in _UNSTATED]):
            letters[depths[-1]] = "Z"
        return "".join(letters)

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that tell a function what the axes are, and which pixels are valid."""
        return {"axes": self.axes, "channel_axis": self.channel_axis, "mask": self.valid}

    @property
    def layout(self) -> Layout:
        layout = Layout.check(self.colours.shape, self.axes, self.channel_axis, keep_order=True)
        return replace(layout, letters=self.given_axes or self.metadata.axes)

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


def dtype_holds(dtype: np.dtype, value: float) -> bool:
    """Say whether a value is in the dtype's range and, unless that is a float type, a whole number."""
    if dtype.kind == "f":
        return not np.isfinite(value) or abs(float(value)) <= float(np.finfo(dtype).max)
    lowest, highest = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return float(value).is_integer() and lowest <= int(value) <= highest


def off_the_marker(picture: Picture, result: Any) -> Any:
    """A valid pixel that lands on the value for no data goes one step back towards its old value."""
    no_data = picture.metadata.no_data
    if no_data is None or picture.valid is None or result.dtype == bool or result.shape != picture.colours.shape:
        return result
    is_float = result.dtype.kind == "f"
    step = max(float(np.spacing(np.float32(abs(no_data) / 2))) * 2, 1e-30) if is_float else 1
    above, below = no_data + step, no_data - step
    if not is_float:
        if not dtype_holds(result.dtype, no_data):
            return result
        # A step past the end of the type would wrap around.
        if not dtype_holds(result.dtype, above):
            above = below
        elif not dtype_holds(result.dtype, below):
            below = above
    moved = np.where(picture.colours > no_data, float(above), float(below)).astype(result.dtype)
    return np.where(picture.valid & (result == no_data), moved, result)
