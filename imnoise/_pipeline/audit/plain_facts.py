"""Audit the input and the result alone, in the user's units.

A wrong noise model passes any check that is made in its own terms. These checks know nothing of it.
"""

from functools import reduce

import numpy as np

from ..._core import Array, Image, min_max
from ..._noise.estimator import BY_RING, patch_grid, transformed

_LEEWAY = 0.25  # A result may pass the input's range by this share of it, as a sharp edge that overshoots does.
_FEW_PIXELS = 1e-4  # So small a share may be bright targets, and is put back without a warning.
_PATCHES, _FEWEST_PATCHES = 200, 25
_VISIBLE = 0.02  # Changes and noise under this share of the picture's range are not worth a warning.
_VISIBLE_TEXTURE = 0.003  # The loss of texture shows from this share of it, which is about one level of 255.
_MOST_DOUBT, _MOST_DOUBT_IF_FAINT = 0.15, 0.05  # Faint noise is texture more often than the estimator thinks.
# Fainter still, and with no other channel to compare, it is most often the picture's own grain.
_LIKE_GRAIN, _MOST_DOUBT_IF_LIKE_GRAIN = 0.012, 0.012  # a share of the range, and a chance
_MOST_SHIFT = 0.6  # Noise has no mean, so the mean of what was removed must stay under this share of its size.
_MOST_GAIN = 0.5  # A dark channel may hide a shift in its noise, but it must not gain this share of its light.
_WHITE = 0.55  # Noise has at least this share as much power in the finest band as in the middle ones. Texture has less.
_EVEN = 0.25  # In that band, noise's median power is 0.45 of its mean. A pattern has a few peaks, and far less.
_NOISY_PATCHES = 0.25  # Noise in this share of the patches is plainly there.
_LONE_PIXELS, _LONE_STEP = 0.004, 0.25  # So is this share of pixels that stand so far beyond all their neighbours.
_FEW_VALUES = 8  # A picture with no more distinct values is a dither or a drawing, whose dots are no noise.


def keep_near_range(image: Image, result: Image) -> list[str]:
    """Put back the input wherever the result lies far outside its channel's range, and warn if much of it did."""
    warnings = []
    for before, after in zip(image.pixels, result.pixels, strict=True):
        (low, high), (least, greatest) = min_max(before), min_max(after)
        margin = _LEEWAY * high - _LEEWAY * low
        if low - margin <= least and greatest <= high + margin:
            continue
        far = ~((after >= np.float64(low - margin)) & (after <= np.float64(high + margin)))
        np.copyto(after, before, casting="unsafe", where=far)
        if (count := np.count_nonzero(far)) > _FEW_PIXELS * far.size:
            warnings = [f"the result left the input's range at {count} pixels, which were put back; check noise"]
    return warnings


def plain_warnings(
    image: Image, result: Image, *, may_move_mean: bool, should_be_clean: bool, doubt: float
) -> list[str]:
    """Warn if light was lost or gained, if the result is still plainly noisy, or if doubtful noise was removed.

    ``doubt`` is the chance that the image was clean.
    """
    grids = [patch_grid(pixels, _PATCHES) for pixels in (image, result)]
    if grids[0].pixels.shape != grids[1].pixels.shape or grids[0].pixels.shape[1] < _FEWEST_PATCHES:
        return []
    before, after = grids[0].pixels, grids[1].pixels * (grids[1].unit / grids[0].unit)
    warnings = {}
    for c, (old, new) in enumerate(zip(before, after, strict=True)):
        span = float(np.ptp(old.mean(axis=(1, 2))) + 4 * np.median(old.std(axis=(1, 2))))
        if not span:
            continue
        removed, where = old - new, f" in channel {c}" if len(before) > 1 else ""
        shift, size = float(removed.mean()), float(np.sqrt(np.mean(removed**2)))
        has_gained = old.min() >= 0 and -shift > _MOST_GAIN * old.mean()
        if not may_move_mean and (has_gained or abs(shift) > max(_MOST_SHIFT * size, _VISIBLE * span)):
            warnings["light"] = f"the brightness changed{where}, by {-shift / span:+.0%} of the range; check noise"
        most_doubt = _MOST_DOUBT if size > _VISIBLE * span else _MOST_DOUBT_IF_FAINT
        if len(before) == 1 and size < _LIKE_GRAIN * span:
            most_doubt = _MOST_DOUBT_IF_LIKE_GRAIN
        if size > _VISIBLE_TEXTURE * span and doubt > most_doubt:
            warnings["texture"] = "what was removed may be fine texture and not noise; look at the result"
        if should_be_clean and (remedy := _remedy_if_noisy(new, span)) and len(np.unique(new[::8])) > _FEW_VALUES:
            warnings["noise"] = f"noise is still plainly there{where}; {remedy}"
    return list(warnings.values())


def _remedy_if_noisy(patches: Array, span: float) -> str | None:
    relative = ((patches - patches.mean(axis=(1, 2), keepdims=True)) / span).astype(np.float32)
    if _share_of_lone_pixels(relative) > _LONE_PIXELS:
        return "if its lone pixels are no part of the scene, pass noise='random_impulse' or 'salt_and_pepper'"
    squares = np.square(transformed(relative))
    power = squares @ BY_RING
    is_noisy = (power[:, -1] > _VISIBLE**2) & (power[:, -1] > _WHITE * power[:, 1:3].mean(axis=1))
    is_even = np.median(squares[is_noisy][:, BY_RING[:, -1] > 0], axis=1) > _EVEN * power[is_noisy, -1]
    return "if it is no part of the scene, give its sigma" if is_even.sum() > _NOISY_PATCHES * len(patches) else None


def _share_of_lone_pixels(patches: Array) -> float:
    has_steps = (np.abs(np.diff(patches, axis=1)) > _LONE_STEP).any(axis=(1, 2))  # A denoised picture has few such.
    by_pixel = np.ascontiguousarray(patches[has_steps].transpose(1, 2, 0))  # NumPy is faster along the longest axis.
    shifted = [by_pixel[y : y + 14, x : x + 14] for y, x in np.ndindex(3, 3)]
    centres = shifted.pop(4)
    beyond = np.maximum(centres - reduce(np.maximum, shifted), reduce(np.minimum, shifted) - centres)
    return np.count_nonzero(beyond > _LONE_STEP) / patches[:, 1:-1, 1:-1].size
