"""The pictures that a report shows: before, after, and what was removed."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Array, Layout, cast, check_values, tile_slices, unwrap_xarray
from ..._noise.measure import sample_values

_PREVIEW_SIDE = 384  # A report keeps no more, for a program may keep thousands of reports.
_DISPLAY_QUANTILES = 0.002, 0.995  # the values that are drawn as black and as white
_REMOVED_QUANTILE = 0.997  # the size of change that is drawn as white; it is 3 sigma for Gaussian noise
_DEPTHS = 0.2, 0.5, 0.8  # A film or a volume is shown at these shares of its length.
_ROWS_AT_ONCE = 256
MID_GREY = 128


@dataclass(frozen=True, eq=False)
class Pictures:
    """One slice of one frame, before and after. Each is (y, x, channel), in grey or RGB."""

    layout: Layout  # of the whole array
    depth: float  # how far this lies along the stacked axes and Z, as a share of each
    before: Array
    after: Array

    @classmethod
    def previews(cls, layout: Layout, image: Any, denoised: Any) -> list[Self]:
        """Return copies of the middle of some slices. They are cropped, for scaling would hide the noise."""
        middle = [
            slice(max(n - _PREVIEW_SIDE, 0) // 2, (n + _PREVIEW_SIDE) // 2) for n in layout.lengths(layout.space[-2:])
        ]
        return [
            cls(
                layout,
                depth,
                *(_plane_at(depth, layout, unwrap_xarray(own))[*middle].copy() for own in (image, denoised)),
            )
            for depth in _depths(layout)
        ]

    @classmethod
    def whole(cls, layout: Layout, image: ArrayLike, denoised: ArrayLike) -> list[Self]:
        arrays = {
            name: check_values(name, _real_part(unwrap_xarray(given)))
            for name, given in (("image", image), ("denoised", denoised))
        }
        for name, array in arrays.items():
            if array.shape != layout.shape:
                raise ValueError(f"{name} has shape {array.shape}, but this report is of shape {layout.shape}")
        return [
            cls(layout, depth, *(_plane_at(depth, layout, own) for own in arrays.values())) for depth in _depths(layout)
        ]

    @property
    def place(self) -> str:
        """The part of the whole array that this is, in words. It is empty if this is all of it."""
        layout, space = self.layout, self.layout.lengths(self.layout.space)
        parts = [
            (layout.stacked, f"frame {layout.label(frame_at(self.depth, layout))}"),
            (len(space) == 3, f"slice {int(self.depth * space[0])} of 0 to {space[0] - 1}"),
            (
                layout.channels not in (1, 3),
                "the first three channels" if layout.channels == 4 else "the first channel",
            ),
            (self.before.shape[:2] != space[-2:], "the middle {1} x {0} pixels".format(*self.before.shape)),
        ]
        return ", ".join(words for applies, words in parts if applies)

    def scales(self) -> tuple[float, float, float]:
        """Return the values for black and white, and the change that shows as white.

        Only pixels that changed count, if any did, for the others may be a marker for no data.
        """
        before, after = (sample_values(values, 1 << 16).astype(np.float64) for values in (self.before, self.after))
        is_counted = np.isfinite(before) & np.isfinite(after)
        has_changed = is_counted & (before != after)
        if has_changed.any():
            is_counted = has_changed
        before, after = (values[is_counted] if is_counted.any() else np.zeros(1) for values in (before, after))
        black, white = (0, 255) if self.before.dtype == np.uint8 else np.quantile(after, _DISPLAY_QUANTILES)
        largest = float(np.quantile(np.abs(before - after), _REMOVED_QUANTILE))
        return float(black), float(white if white > black else black + max(abs(black), 1)), largest

    def as_bytes(self) -> Array:
        """Return before, after and what was removed, in 8 bits. NaN is black, but mid-grey in the last."""
        black, white, largest = self.scales()
        pictures = np.empty((3, *self.before.shape), np.uint8)
        for band in tile_slices(self.before.shape[:1], [_ROWS_AT_ONCE]):
            before, after = self.before[band].astype(np.float64), self.after[band].astype(np.float64)
            with np.errstate(all="ignore"):
                shares = [(values - black) / (white - black) for values in (before, after)]
                removed = MID_GREY + (255 - MID_GREY) * np.nan_to_num((before - after) / (largest or 1)).clip(-2, 2)
            pictures[:, *band] = cast(np.array([*(255 * np.nan_to_num(shares).clip(0, 1)), removed]), np.uint8)
        return pictures


def _real_part(values: Any) -> Any:
    return values.real if np.iscomplexobj(values) else values


def _depths(layout: Layout) -> list[float]:
    """Return the depths to show. Of those that give the same slice, only one stays."""
    lengths = (*layout.stack_shape, *layout.lengths(layout.space[:-2]))
    return list({tuple(int(depth * length) for length in lengths): depth for depth in _DEPTHS}.values())


def frame_at(depth: float, layout: Layout) -> tuple[int, ...]:
    return tuple(int(depth * length) for length in layout.stack_shape)


def _plane_at(depth: float, layout: Layout, array: Array) -> Array:
    frame = np.ma.getdata(array).transpose(layout.order)[frame_at(depth, layout)]
    frame = frame[..., None] if layout.channel_axis is None else np.moveaxis(frame, layout.channel_axis, -1)
    plane = frame[int(depth * len(frame))] if frame.ndim == 4 else frame
    return plane[..., : 3 if layout.channels in (3, 4) else 1]
