"""BM3D: the arguments."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    BLOCK_SIDE,
    WHITE,
    Array,
    ChannelAxis,
    Image,
    Source,
    autocovariance_from_spectrum,
    autocovariance_from_variances,
    check_array,
    check_choice,
    on_noisy_channels,
    opponent_matrix,
    refuse_unused,
)
from ..._measure import resolve_sigma
from .stages import CHUNK_REACH, PROFILES, run_bm3d


def bm3d(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    profile: Literal["normal", "fast"] = "normal",
    noise_variances: ArrayLike | None = None,
    noise_spectrum: ArrayLike | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Block matching and 3-D filtering: stack similar patches, and shrink the spectrum of each stack.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image with any number of channels. They are filtered in an opponent space and matched on
        their mean. In a volume, patches are 2-D and are also matched in the three slices on either side.
        A Dask array gives a lazy result.
    sigma : float or sequence of float, optional
        The deviation of white noise, for all channels or for each. Estimated if no noise is given.
    profile : {"normal", "fast"}
        ``"fast"`` searches less widely, with half the reference patches and smaller stacks.
    noise_variances : array_like, optional
        For correlated noise, in place of ``sigma``: the variance of each coefficient of the orthonormal 8x8
        DCT, of shape (8, 8) or (channels, 8, 8). White noise has ``sigma**2`` everywhere.
    noise_spectrum : array_like, optional
        Or its power spectrum, ``abs(fft2(noise))**2 / noise.size``, of any shape (height, width) or
        (channels, height, width). Correlation beyond 7 pixels is not used.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. The correction is computed in float32, whatever the dtype.

    Notes
    -----
    The first stage thresholds, in the bior1.5 wavelet. The second matches again on that result and takes
    Wiener's gain from it, in the DCT. Both use 8x8 patches, Haar across the stack, and the variances of [2]_ for
    overlapping patches and correlated noise, with correlations rounded to 64ths. Noise is taken to be independent
    between channels and slices.

    OpenCV classes this method as patented and leaves it out of its wheels. Weigh that for your own use.

    References
    ----------
    .. [1] K. Dabov, A. Foi, V. Katkovnik and K. Egiazarian, "Image denoising by sparse 3-D transform-domain
           collaborative filtering", IEEE Transactions on Image Processing 16(8), 2007.
    .. [2] Y. Mäkinen, L. Azzari and A. Foi, "Collaborative filtering of correlated noise: exact
           transform-domain variance for improved shrinkage and patch matching", IEEE Transactions on Image
           Processing 29, 2020.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, sigma=25, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.bm3d(noisy)) > 9
    True
    """
    source = Source.check(image, channel_axis, workers)
    workers = source.workers
    check_choice("profile", profile, PROFILES)
    autocovariance = None
    if noise_variances is not None:
        refuse_unused("once noise_variances is given", sigma=sigma, noise_spectrum=noise_spectrum)
        variances = _check_power("noise_variances", noise_variances, source.image, BLOCK_SIDE)
        autocovariance = autocovariance_from_variances(variances)
    elif noise_spectrum is not None:
        refuse_unused("once noise_spectrum is given", sigma=sigma)
        autocovariance = autocovariance_from_spectrum(_check_power("noise_spectrum", noise_spectrum, source.image))
    if autocovariance is not None:
        sigma = np.sqrt(np.maximum(autocovariance[:, BLOCK_SIDE - 1, BLOCK_SIDE - 1], 0))

    def apply(whole: Image, sigmas: Array) -> Image:
        def run(part: Image, chosen: list[int]) -> Image:
            noise = WHITE if autocovariance is None else _in_opponent_space(autocovariance, sigmas, chosen)
            return run_bm3d(part, sigmas[chosen], noise, profile, workers)

        return on_noisy_channels(whole, sigmas, run)

    return source.apply(apply, source.learn(partial(resolve_sigma, sigma=sigma, workers=workers)), CHUNK_REACH)


def _in_opponent_space(autocovariance: Array, sigmas: Array, chosen: list[int]) -> Array:
    """That of the chosen channels, each divided by its sigma. There is one to start from for each, or one for all."""
    relative = autocovariance[np.mod(chosen, len(autocovariance))] / sigmas[chosen, None, None] ** 2
    return np.einsum("kc,cyx->kyx", opponent_matrix(len(chosen)) ** 2, relative)


def _check_power(name: str, value: ArrayLike, image: Image, side: int | None = None) -> Array:
    power = check_array(name, value)
    stacked = power[None] if power.ndim == 2 else power
    if stacked.ndim != 3 or len(stacked) not in (1, image.channels) or (side and stacked.shape[1:] != (side, side)):
        plane = f"{side}, {side}" if side else "height, width"
        raise ValueError(f"{name} must be of shape ({plane}) or ({image.channels}, {plane}), not {power.shape}")
    if power.min() < 0:
        raise ValueError(f"{name} holds {power.min()}, but a power cannot be negative; pass squared magnitudes")
    return stacked.astype(np.float64, copy=False)
