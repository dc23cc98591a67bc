"""BM3D: the arguments."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import check_choice, refuse_unused
from .._core.arrays import Array, check_array, is_lazy
from .._core.color import opponent_matrix
from .._core.image import ChannelAxis, Image
from .._core.lazy import LazyImage, chunk_workers
from .._core.threads import resolve_workers
from ..identify._channels import on_noisy_channels, resolve_sigma
from ._bm3d_noise import SIDE, WHITE, autocovariance_from_spectrum, autocovariance_from_variances
from ._bm3d_stages import CHUNK_REACH, PROFILES, run_bm3d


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
    """Block matching and 3-D filtering: stack similar patches, and shrink the spectrum of each stack [1]_.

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
    Wiener's gain from it, in the DCT. Both use 8x8 patches, Haar across the stack, and exact variances for
    overlapping patches and correlated noise [2]_. Noise is taken to be independent between channels and slices.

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
    if is_lazy(image):
        lazy, workers = LazyImage.check(image, channel_axis), chunk_workers(workers)
        noise: dict[str, Any] = {"noise_variances": noise_variances, "noise_spectrum": noise_spectrum}
        run_chunk: Callable[..., Array] = partial(
            bm3d, profile=profile, channel_axis=lazy.channel_axis, workers=workers, **noise
        )
        run_chunk(lazy.stand_in(), sigma)
        is_white = noise_variances is None and noise_spectrum is None
        learned = lazy.learn(partial(resolve_sigma, sigma=sigma, workers=workers)) if is_white else None
        return lazy.map(run_chunk, CHUNK_REACH[-len(lazy.shape) :], learned)
    checked, workers = Image.check(image, channel_axis), resolve_workers(workers)
    check_choice("profile", profile, PROFILES)
    if noise_variances is not None:
        refuse_unused("once noise_variances is given", sigma=sigma, noise_spectrum=noise_spectrum)
        autocovariance = autocovariance_from_variances(_check_power("noise_variances", noise_variances, checked, SIDE))
    elif noise_spectrum is not None:
        refuse_unused("once noise_spectrum is given", sigma=sigma)
        autocovariance = autocovariance_from_spectrum(_check_power("noise_spectrum", noise_spectrum, checked))
    else:
        autocovariance = None
    if autocovariance is not None:
        sigma = np.sqrt(np.maximum(autocovariance[:, SIDE - 1, SIDE - 1], 0))
    sigmas = resolve_sigma(checked, sigma, workers)

    def run(part: Image, chosen: Array) -> Image:
        if autocovariance is None:
            return run_bm3d(part, sigmas[chosen], WHITE, profile, workers)
        relative = autocovariance[chosen % len(autocovariance)] / sigmas[chosen, None, None] ** 2
        mixed = np.einsum("kc,cyx->kyx", opponent_matrix(part.channels) ** 2, relative)
        return run_bm3d(part, sigmas[chosen], mixed, profile, workers)

    return on_noisy_channels(checked, sigmas, run).result()


def _check_power(name: str, value: ArrayLike, image: Image, side: int | None = None) -> Array:
    power = check_array(name, value)
    stacked = power[None] if power.ndim == 2 else power
    if stacked.ndim != 3 or len(stacked) not in (1, image.channels) or (side and stacked.shape[1:] != (side, side)):
        plane = f"{side}, {side}" if side else "height, width"
        raise ValueError(f"{name} must be of shape ({plane}) or ({image.channels}, {plane}), not {power.shape}")
    if power.min() < 0:
        raise ValueError(f"{name} holds {power.min()}, but a power cannot be negative; pass squared magnitudes")
    return stacked.astype(np.float64, copy=False)
