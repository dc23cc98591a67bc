"""The standard deviation of white noise."""

import math
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._core.arguments import check_choice, check_odd, refuse_unused
from .._core.arrays import Array
from .._core.image import ChannelAxis, Image
from .._core.threads import resolve_workers
from ._blocks import HIGH, LOW, SIDE, Blocks, block_corners, measure_blocks, widest_slices
from ._clipping import clipping_limits, variance_kept
from ._sample import distinct_values, spread_positions
from ._scale import mean_magnitude, unit_of

_MOST_BLOCKS = 1 << 15
_FEWEST_FLAT_BLOCKS = 100
MAD_OF_GAUSSIAN = 0.6745


def estimate_sigma(
    image: ArrayLike,
    *,
    method: Literal["dct", "patch_variance"] = "dct",
    patch_size: int | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> float | Array:
    """Estimate the standard deviation of an image's white noise.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    method : {"dct", "patch_variance"}
        ``"dct"`` ranks 8x8 blocks by the energy of their low frequencies and measures the high
        frequencies of the flattest [1]_. It skips saturated areas, and where the image is clipped
        it returns the deviation that the noise had before.

        ``"patch_variance"`` is the root of the mean of the lowest tenth of the patch variances.
        It is simple and biased: too low on flat images, too high on textured ones.
    patch_size : int, optional
        The odd side of the patches of ``"patch_variance"``, 7 by default.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    float or ndarray
        Sigma in the image's units, one value per channel if it has channels.

    Notes
    -----
    Large images are sampled, at fixed positions. Under 8 pixels across, ``"dct"`` falls back on
    the median difference between neighbours.

    References
    ----------
    .. [1] N. Ponomarenko et al., "An automatic approach to lossy compression of AVIRIS images",
           IGARSS 2007.

    Examples
    --------
    >>> import imnoise
    >>> noisy = imnoise.add_noise(imnoise.data.phantom(), sigma=20, rng=0)
    >>> round(imnoise.identify.estimate_sigma(noisy))
    20
    """
    checked, workers = Image.check(image, channel_axis), resolve_workers(workers)
    if check_choice("method", method, ("dct", "patch_variance")) == "dct":
        refuse_unused("to method='dct', whose blocks are 8x8", patch_size=patch_size)
        sigmas = [dct_sigma(volume, workers) for volume in checked.pixels]
    else:
        size = 7 if patch_size is None else check_odd("patch_size", patch_size, lowest=3, highest=31)
        sigmas = [_patch_variance_sigma(plane, size) for plane in checked.planes]
    return checked.per_channel(np.array(sigmas))


def dct_sigma(volume: Array, workers: int, most_blocks: int = _MOST_BLOCKS) -> float:
    """Sigma of one (z, y, x) channel."""
    volume = widest_slices(volume)
    if min(volume.shape[1:]) < SIDE:
        return _difference_sigma(volume)
    blocks = measure_blocks(volume, block_corners(volume, most_blocks), workers)
    live = blocks[blocks.flat_lines == 0]
    if not len(live):
        return 0.0
    limits = clipping_limits(*distinct_values(volume))
    low, high = _flattest_power(live, np.ones(len(live)))
    if len(live) < len(blocks) / 2 and low > 2 * high:
        return 0.0  # most of the image is exactly flat and the rest is not white: a drawing, or text
    for _ in range(8 if np.isfinite(limits).any() else 0):
        before = high
        kept = variance_kept(live.mean, math.sqrt(high) * live.unit, limits)
        usable = (kept >= min(0.7, np.quantile(kept, 0.7))) & (kept > 0.02)
        if usable.any():
            high = _flattest_power(live[usable], kept[usable])[1]
        if abs(high - before) <= 0.004 * before:
            break
    return math.sqrt(high) * live.unit


def relative_sigma(volume: Array, workers: int) -> float:
    """The deviation of the multiplier of one (z, y, x) channel."""
    volume = widest_slices(volume)
    if min(volume.shape[1:]) < SIDE:
        return _difference_sigma(volume) / (mean_magnitude(volume) or 1)
    blocks = measure_blocks(volume, block_corners(volume, _MOST_BLOCKS), workers)
    live = blocks[(blocks.flat_lines == 0) & (blocks.mean != 0)]
    unclipped = live[live.highest < clipping_limits(*distinct_values(volume))[1]]
    live = unclipped if len(unclipped) > len(live) / 10 else live
    return math.sqrt(_flattest_power(live, (live.mean / live.unit) ** 2)[1]) if len(live) else 0.0


def _flattest_power(blocks: Blocks, kept: Array) -> tuple[float, float]:
    """The power of the low and high bands in the blocks that hold no more than noise."""
    low, high = blocks.power[LOW] / kept, blocks.power[HIGH] / kept
    fewest = min(_FEWEST_FLAT_BLOCKS, len(low) // 4)
    bar = np.partition(low, fewest)[fewest]
    flattest = low <= bar
    # Take in every block whose low band is well within what noise alone would give.
    flattest = low <= max(bar, 0.8 * high[flattest].mean())
    return float(low[flattest].mean()), float(high[flattest].mean())


def _difference_sigma(volume: Array) -> float:
    lines = np.moveaxis(volume, int(np.argmax(volume.shape)), -1)[..., : 1 << 16].astype(np.float64)
    if lines.shape[-1] < 3:
        return 0.0
    return float(np.median(np.abs(np.diff(lines, 2)))) / (MAD_OF_GAUSSIAN * math.sqrt(6))


def _patch_variance_sigma(plane: Array, size: int) -> float:
    window = tuple(min(size, length) for length in plane.shape)
    patches = sliding_window_view(plane, window)
    # These are too many to cache.
    positions = spread_positions.__wrapped__(patches.shape[: plane.ndim], (1 << 24) // math.prod(window))
    unit = unit_of(plane)
    variances = np.concatenate(
        [
            (patches[tuple(part.T)].reshape(len(part), -1) / np.float64(unit)).var(axis=1, dtype=np.float64)
            for part in np.array_split(positions, 1 + len(positions) * math.prod(window) // (1 << 18))
        ]
    )
    return math.sqrt(np.sort(variances)[: max(len(variances) // 10, 1)].mean()) * unit
