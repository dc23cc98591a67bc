"""The meaning of each axis of the user's array, and the order in which the methods see the axes."""

import numbers
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from .arguments import check_number

ChannelAxis = int | Literal["auto"] | None

_MAX_AUTO_CHANNELS = 4
_SPATIAL_LETTERS = "ZYX"
_STACK_LETTERS = "TCQ"  # Q is tifffile's letter for an axis of no stated kind. Only Q may repeat.
_STACK_ALIASES = str.maketrans("IRE", "QQQ")  # Files use these for pages, separate images and wavelengths.


def resolve_channel_axis(shape: tuple[int, ...], channel_axis: ChannelAxis) -> int | None:
    if channel_axis is None:
        return None
    if is_automatic(channel_axis):
        return 2 if len(shape) == 3 and shape[2] <= _MAX_AUTO_CHANNELS else None
    if isinstance(channel_axis, bool) or not isinstance(channel_axis, numbers.Integral):
        raise TypeError(f"channel_axis must be 'auto', None or an integer, not {channel_axis!r}")
    if not -len(shape) <= int(channel_axis) < len(shape):
        raise ValueError(f"channel_axis={channel_axis} is no axis of shape {shape}; use None if there are no channels")
    return int(channel_axis) % len(shape)


def is_automatic(channel_axis: ChannelAxis) -> bool:
    return isinstance(channel_axis, str) and channel_axis == "auto"


def _check_letters(axes: Any, shape: tuple[int, ...]) -> str:
    if not isinstance(axes, str):
        raise TypeError(f"axes must be a string such as 'TZYX', not {axes!r}")
    letters = axes.upper().translate(_STACK_ALIASES)
    named = letters.replace("Q", "")
    if not set(letters) <= set(f"{_STACK_LETTERS}{_SPATIAL_LETTERS}S") or len(set(named)) < len(named):
        raise ValueError(f"axes={axes!r} must hold each of T, C, Z, Y, X and S once at most; name any other axis Q")
    if len(letters) != len(shape):
        raise ValueError(f"axes={axes!r} does not suit shape {shape}; give one letter per axis")
    return letters


def check_spacing(spacing: Any, layout: "Layout") -> tuple[float, ...] | None:
    """Return the spacing, which is given for the spatial axes in the user's order, in the order Z, Y, X."""
    if spacing is None:
        return None
    if np.shape(spacing) != (len(layout.space),):
        raise ValueError(
            f"spacing must have a number for each of the {len(layout.space)} spatial axes, not {spacing!r}"
        )
    steps = [check_number("spacing", step, positive=True) for step in np.asarray(spacing).tolist()]
    return tuple(steps[sorted(layout.space).index(axis)] for axis in layout.space)


@dataclass(frozen=True)
class Layout:
    """The roles of an array's axes. The array is a stack of frames, each a picture or a volume with its channels.

    Axis numbers refer to the user's array unless stated otherwise.
    """

    shape: tuple[int, ...]
    stacked: tuple[int, ...]  # the axes that index the frames
    within_frame: tuple[int, ...]  # a frame's axes, in the order in which the methods see them
    channel: int | None
    letters: str | None = None

    @classmethod
    def check(cls, shape: tuple[int, ...], axes: str | None, channel_axis: ChannelAxis, keep_order: bool) -> Self:
        """Return the layout that ``axes`` or ``channel_axis`` describes.

        Named axes are put in the order Z, Y, X. ``keep_order`` prevents that, for methods with an argument per axis.
        """
        if axes is None and is_automatic(channel_axis) and shape[3:] == (1,):  # This is common for a NIfTI volume.
            channel_axis = 3
        if axes is None:
            return cls(shape, (), tuple(range(len(shape))), resolve_channel_axis(shape, channel_axis))
        if not is_automatic(channel_axis):
            raise ValueError(f"axes={axes!r} replaces channel_axis={channel_axis!r}; give only one")
        letters = _check_letters(axes, shape)
        space = [letters.index(letter) for letter in _SPATIAL_LETTERS if letter in letters]
        samples = [letters.index("S")] if "S" in letters else []
        stacked = tuple(axis for axis, letter in enumerate(letters) if letter in _STACK_LETTERS)
        within_frame = (*(sorted(space) if keep_order else space), *samples)
        return cls(shape, stacked, within_frame, samples[0] if samples else None, letters)

    @property
    def order(self) -> tuple[int, ...]:
        return self.stacked + self.within_frame

    @property
    def space(self) -> tuple[int, ...]:
        return tuple(axis for axis in self.within_frame if axis != self.channel)

    @property
    def channel_axis(self) -> int | None:
        """The position of the channel axis within a frame, or None."""
        return None if self.channel is None else self.within_frame.index(self.channel)

    @property
    def channels(self) -> int:
        return 1 if self.channel is None else self.shape[self.channel]

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return self.lengths(self.stacked)

    def lengths(self, axes: Collection[int]) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in axes)

    def label(self, frame: tuple[int, ...]) -> str:
        """Return a name for the frame at this index, such as "T=3 C=0"."""
        return " ".join(f"{(self.letters or '')[axis]}={i}" for axis, i in zip(self.stacked, frame, strict=True))

    def separate_channel(self, frame: tuple[int, ...]) -> tuple[int, int] | None:
        """Return the frame's index along C and the length of C, or None if per-channel values do not refer to C."""
        if self.channel is not None or "C" not in (self.letters or ""):
            return None
        axis = (self.letters or "").index("C")
        return frame[self.stacked.index(axis)], self.shape[axis]

    def require_dimensions(self, name: str, ndims: Collection[int]) -> None:
        ndim = len(self.space)
        if ndim in ndims:
            return
        setting = f"axes={self.letters!r}" if self.letters else f"channel_axis={self.channel}"
        if self.letters:
            remedy = "only Z, Y and X count, so name an axis T to work slice by slice"
        elif ndim > max(ndims):
            remedy = "name its axes with axes, or its channels with channel_axis"
        else:
            remedy = "check channel_axis, or add an axis with numpy.newaxis"
        raise ValueError(
            f"{name} must be {' or '.join(f'{n}-D' for n in ndims)} apart from channels, but shape {self.shape} "
            f"with {setting} is {ndim}-D; {remedy}"
        )

    def spread(self, name: str, values: Any, *, per_sample: bool) -> Any:
        """Broadcast a NumPy or Dask array of per-pixel values to the full shape, along the axes that it lacks.

        It may have the channel axis only if ``per_sample`` is true.
        """
        all_axes = tuple(range(len(self.shape)))
        candidates = [all_axes] if per_sample else []
        candidates.append(tuple(axis for axis in all_axes if axis != self.channel))
        candidates.append(tuple(sorted(self.space)))
        if self.letters and "C" in self.letters:  # A map of bad pixels, for example, differs between channels.
            candidates.append(tuple(sorted((*self.space, self.letters.index("C")))))
        candidates.append(tuple(sorted(self.space[-2:])))
        for axes in candidates:
            if values.shape == self.lengths(axes):
                index = tuple(slice(None) if axis in axes else np.newaxis for axis in all_axes)
                return np.broadcast_to(values[index], self.shape)
        shapes = " or ".join(dict.fromkeys(str(self.lengths(axes)) for axes in candidates))
        raise ValueError(f"{name} has shape {values.shape}, which does not suit the image; it must be {shapes}")
