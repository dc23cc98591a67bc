"""The public function for wavelet denoising, which checks the arguments and chooses a shrinker."""

import math
from functools import partial
from typing import Literal, get_args

from numpy.typing import ArrayLike

from .._core import (
    Array,
    ChannelAxis,
    Image,
    Source,
    black_and_white,
    check_choice,
    check_flag,
    check_number,
    refuse_unused,
)
from .._noise.estimator import resolve_sigma
from ._rules import bayes_threshold, sure_threshold, universal_threshold
from ._shrinkers import LocalWiener, Shrinker, Thresholding
from .filterbank import Bank, Rule, Wavelet, check_rule
from .shrinkage import learn_thresholds, resolve_levels, shrink_image

Method = Literal["wiener", "bayes", "sure", "universal"]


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
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Remove white noise by shrinking wavelet coefficients.

    Parameters
    ----------
    image : array_like
        A 1-D, 2-D or 3-D array. Channels are denoised in an orthonormal opponent space.
        A Dask array gives a lazy result.
    sigma : float or array_like, optional
        The noise's standard deviation, for all channels, for each, or as a map by pixel. Estimated if left out.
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
        See :func:`threshold`. The default is soft. ``"bayes"`` and ``"sure"`` are derived for the soft rule.
    threshold : float, optional
        Your own threshold, in place of ``method`` and ``sigma``.
    shift_invariant : bool
        Use the undecimated transform, which equals averaging over all shifts and leaves no blocks.
    data_range : float, optional
        The distance from black to white, for ``"rescaled_soft"``. Both default as in :func:`imnoise.add_noise`.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        An array of the image's shape and dtype.

    See Also
    --------
    decompose, threshold : The steps, one at a time.
    imnoise.restoration.bm3d : Better on pictures, and slower.

    Notes
    -----
    Borders are symmetric. The undecimated form works in tiles with margins of the filter's length times
    ``2**levels``, so long filters at deep levels cost time and memory, above all in 3-D.

    The default is the best of the methods on photographs. With your own ``threshold``, start from 3 sigma for the hard
    rule and 1.5 sigma for the soft one. More than 3 or 4 ``levels`` gain little.

    References
    ----------
    .. [1] M. K. Mihçak, I. Kozintsev, K. Ramchandran and P. Moulin, "Low-complexity image denoising based on
           statistical modeling of wavelet coefficients", IEEE Signal Processing Letters 6(12), 1999.
    .. [2] S. G. Chang, B. Yu and M. Vetterli, "Adaptive wavelet thresholding for image denoising and compression", IEEE
           Transactions on Image Processing 9(9), 2000. :doi:`10.1109/83.862633`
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
    source = Source.check(image, mask, axes, channel_axis, workers, ndims=(1, 2, 3), takes_dask=True)
    shape, workers, is_chunked = source.shape, source.workers, source.is_dask
    decimated = not check_flag("shift_invariant", shift_invariant)
    bank = Bank.of(wavelet, len(shape), decimated=decimated, periodic=not decimated, workers=workers)
    bank = bank.without_dc_leakage()
    depth = resolve_levels(levels, bank, shape)
    if threshold is not None:
        refuse_unused("once threshold is given", sigma=sigma, method=method)
        sigma = check_number("threshold", threshold)  # With no method, _band_threshold returns sigma as it is.
    else:
        if method is None:
            method = "bayes" if rule else "wiener"
        if check_choice("method", method, get_args(Method)) == "wiener":
            refuse_unused("to method='wiener', which has no threshold", rule=rule, data_range=data_range)
    data_range = check_rule(rule or "soft", data_range)
    if rule == "rescaled_soft" and method in ("bayes", "sure"):
        raise ValueError(f"rule='rescaled_soft' needs a bounded threshold, not method={method!r}; give threshold")

    def learn(sample: Image) -> tuple[Array, Shrinker]:
        sigmas = resolve_sigma(sample, workers)
        max_sigma = float(sigmas.max())
        if method == "wiener":
            return sigmas, LocalWiener(bank, depth, max_sigma)
        span = data_range
        if rule == "rescaled_soft" and span is None:
            black, white = black_and_white(sample.array)
            span = float(white - black)
        choose = partial(_band_threshold, method, max_sigma, math.prod(shape))
        shrinker = Thresholding(bank, depth, rule or "soft", span, choose)
        if method in ("bayes", "sure") and (is_chunked or not decimated or sample.valid is not None):
            learn_thresholds(sample, sigmas, shrinker)
        return sigmas, shrinker

    reach = (LocalWiener(bank, depth, 1) if method == "wiener" else Shrinker(bank, depth)).reach
    grid = 1
    if decimated:
        reach, grid = 2 * reach, 2**depth
    return source.with_sigma(sigma).run(
        learn, lambda frame, settings: shrink_image(frame, *settings), [reach] * len(shape), grid=grid
    )


def _band_threshold(method: Method | None, sigma: float, pixel_count: int, band: Array, gain: float) -> float:
    if method is None:
        return sigma
    if method == "universal":
        return universal_threshold(pixel_count, sigma * gain)
    if method == "bayes":
        return bayes_threshold(band, sigma * gain)
    return sure_threshold(band, sigma * gain)
