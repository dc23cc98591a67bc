"""Wavelet denoising: the arguments, colour and tiles."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import check_choice, check_flag, check_integer, check_number, refuse_unused
from .._core.arrays import Array, black_and_white, is_lazy
from .._core.color import opponent_matrix
from .._core.image import ChannelAxis, Image
from .._core.lazy import LazyImage, chunk_workers
from .._core.threads import resolve_workers
from .._core.tiles import tile_slices
from .._kernels import pointwise
from ..identify._channels import distinct_noisy_channels, on_noisy_channels, resolve_sigma
from ._bank import Bank, Wavelet
from ._rules import Rule, bayes_threshold, check_rule, sure_threshold, universal_threshold
from ._shrinkers import LocalWiener, Shrinker, Thresholding
from ._transform import MOST_LEVELS

Method = Literal["wiener", "bayes", "sure", "universal"]

_TILE_SIDE = {1: 1 << 17, 2: 512, 3: 48}
_UNDECIMATED_LEVELS = {1: 5, 2: 4, 3: 3}


def denoise(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    wavelet: Wavelet = "haar",
    levels: int | None = None,
    method: Method | None = None,
    rule: Rule | None = None,
    threshold: float | None = None,
    shift_invariant: bool = True,
    data_range: float | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Remove white noise by shrinking wavelet coefficients.

    Parameters
    ----------
    image : array_like
        1-D, 2-D or 3-D. Channels are denoised in an orthonormal opponent space. A Dask array gives a lazy result.
    sigma : float or sequence of float, optional
        The noise's standard deviation, for all channels or for each. Estimated if left out.
    wavelet : str or pywt.Wavelet
        Any discrete wavelet of PyWavelets.
    levels : int, optional
        How many of the finest levels to shrink, cut down to what the image's size allows. By default 4
        (5 in 1-D, 3 in 3-D) or, if decimated, 3 fewer than fit, up to 6.
    method : {"wiener", "bayes", "sure", "universal"}, optional
        ``"wiener"``, the default, has no threshold. It scales each coefficient by ``s / (s + sigma**2)``,
        with ``s`` the signal's energy around it [1]_, and does so again with ``s`` measured on that first
        result. The others choose thresholds: ``"bayes"`` [2]_ and ``"sure"`` [3]_ for each band, and
        ``"universal"`` as ``sigma * sqrt(2 log N)`` for ``N`` pixels. With a ``rule`` the default is ``"bayes"``.
    rule : {"soft", "hard", "rescaled_soft", "garrote"}, optional
        As in :func:`threshold`; soft by default. ``"bayes"`` and ``"sure"`` are derived for the soft rule.
    threshold : float, optional
        Your own threshold, in place of ``method`` and ``sigma``.
    shift_invariant : bool
        Use the undecimated transform, which equals averaging over all shifts and leaves no blocks.
    data_range : float, optional
        For ``"rescaled_soft"``. By default, from black to white as :func:`imnoise.add_noise` takes them.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    Notes
    -----
    Borders are symmetric. The undecimated form works in tiles with margins of the filter's length times
    ``2**levels``, so long filters at deep levels cost time and memory, above all in 3-D.

    References
    ----------
    .. [1] M. K. Mihçak, I. Kozintsev, K. Ramchandran and P. Moulin, "Low-complexity image denoising based on
           statistical modeling of wavelet coefficients", IEEE Signal Processing Letters 6(12), 1999.
    .. [2] S. G. Chang, B. Yu and M. Vetterli, "Adaptive wavelet thresholding for image denoising and
           compression", IEEE Transactions on Image Processing 9(9), 2000.
    .. [3] D. Donoho and I. Johnstone, "Adapting to unknown smoothness via wavelet shrinkage", Journal of
           the American Statistical Association 90(432), 1995.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, sigma=25, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.wavelet.denoise(noisy)) > 6
    True
    """
    lazy = LazyImage.check(image, channel_axis) if is_lazy(image) else None
    checked = Image.check(*((lazy.stand_in(), lazy.channel_axis) if lazy else (image, channel_axis)), ndims=(1, 2, 3))
    shape, workers = (lazy or checked).shape, resolve_workers(chunk_workers(workers) if lazy else workers)
    decimated = not check_flag("shift_invariant", shift_invariant)
    bank = Bank.of(wavelet, checked.ndim, decimated=decimated, periodic=not decimated, workers=workers)
    depth = _resolve_levels(levels, bank, shape)
    if threshold is not None:
        refuse_unused("once threshold is given", sigma=sigma, method=method)
        sigma = check_number("threshold", threshold)
    else:
        method = ("bayes" if rule else "wiener") if method is None else method
        if check_choice("method", method, get_args(Method)) == "wiener":
            refuse_unused("to method='wiener', which has no threshold", rule=rule, data_range=data_range)
    data_range = check_rule(rule or "soft", data_range)
    if rule == "rescaled_soft" and method in ("bayes", "sure"):
        raise ValueError(f"rule='rescaled_soft' needs a bounded threshold, not method={method!r}; give threshold")

    def prepare(sample: Image) -> tuple[Array, Shrinker]:
        sigmas = resolve_sigma(sample, sigma, workers)
        level = float(sigmas.max())
        if method == "wiener":
            return sigmas, LocalWiener(bank, depth, level)
        span = data_range or (
            float(np.ptp(np.array(black_and_white(sample.array), float))) if rule == "rescaled_soft" else None
        )
        shrinker = Thresholding(bank, depth, rule or "soft", span, partial(_choose, method, level, math.prod(shape)))
        if method in ("bayes", "sure") and (lazy or not decimated):
            _learn_thresholds(sample, sigmas, shrinker)
        return sigmas, shrinker

    def apply(whole: Image, sigmas: Array, shrinker: Shrinker) -> Array:
        return on_noisy_channels(
            whole, sigmas, lambda part, chosen: _run(part, _mixing(sigmas, chosen), shrinker)
        ).result()

    result = apply(checked, *prepare(checked))
    if lazy is None:
        return result
    axis, reach = (
        lazy.channel_axis,
        (LocalWiener(bank, depth, 1) if method == "wiener" else Shrinker(bank, depth)).reach,
    )
    return lazy.map(
        lambda chunk, prepared: apply(Image.check(chunk, axis, ndims=(1, 2, 3)), *prepared),
        [reach * (2 if decimated else 1)] * len(shape),
        lazy.learn(prepare),
        grid=2**depth if decimated else 1,
    )


def _choose(method: Method | None, level: float, count: int, band: Array, gain: float) -> float:
    if method is None:
        return level
    if method == "universal":
        return universal_threshold(count, level * gain)
    return (bayes_threshold if method == "bayes" else sure_threshold)(band, level * gain)


def _mixing(sigmas: Array, chosen: ArrayLike) -> Array:
    """Into the opponent space, with every channel's noise scaled to the strongest."""
    own = sigmas[np.asarray(chosen)]
    return opponent_matrix(len(own)) * (sigmas.max() / own)


def _resolve_levels(levels: int | None, bank: Bank, shape: tuple[int, ...]) -> int:
    if levels is not None:
        levels = check_integer("levels", levels, lowest=1, highest=MOST_LEVELS)
    elif bank.decimated:
        levels = min(bank.deepest_level(shape) - 3, 6)
    else:
        levels = _UNDECIMATED_LEVELS[bank.ndim]
    return max(min(levels, (max(shape) - 1).bit_length()), 1)


def _learn_thresholds(image: Image, sigmas: Array, shrinker: Thresholding) -> None:
    """Tiles must share their thresholds. The decimated bands have the same statistics, and fit in memory."""
    chosen = sorted(set(distinct_noisy_channels(image, sigmas).values()))
    bank = replace(shrinker.bank, decimated=True, periodic=False)
    plane, row = np.empty((1, *image.pixels.shape[1:]), image.working_dtype), np.zeros(image.channels)
    for channel, factors in enumerate(_mixing(sigmas, chosen) if chosen else []):
        row[chosen] = factors
        pointwise.mix_channels(image.pixels, plane, row, (0, 0, 0), bank.workers)
        shrinker.learn(channel, bank.decompose(plane, shrinker.levels)[1])


def _run(image: Image, matrix: Array, shrinker: Shrinker) -> Image:
    result, bank, shape = image.empty_like(), shrinker.bank, image.pixels.shape[1:]
    if bank.decimated and image.channels == 1:
        shrinker(0, image.pixels, result.pixels)
        return result
    reach = 0 if bank.decimated else shrinker.reach
    side = max(shape) if bank.decimated else max(_TILE_SIDE[image.ndim], 2 * reach)
    inverse = np.ascontiguousarray(np.linalg.inv(matrix))
    for tile in tile_slices(shape, [side] * 3):
        # One mirror image makes an axis periodic, which is then exact for any reach.
        spans = [
            (0, min(2 * n, n * n))
            if cut.stop - cut.start + 2 * reach >= 2 * n
            else (cut.start - reach, cut.stop + reach)
            for cut, n in zip(tile, shape, strict=True)
        ]
        planes = np.empty((image.channels, *(stop - start for start, stop in spans)), image.working_dtype)
        pointwise.mix_channels(image.pixels, planes, matrix, tuple(start for start, _ in spans), bank.workers)
        for channel in range(image.channels):
            shrinker(channel, planes[channel, None], planes[channel, None])
        inner = tuple(cut.start - start for cut, (start, _) in zip(tile, spans, strict=True))
        pointwise.mix_channels(planes, result.pixels[:, *tile], inverse, inner, bank.workers)
    return result
