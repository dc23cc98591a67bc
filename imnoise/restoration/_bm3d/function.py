"""The public function ``bm3d``, which checks its arguments and runs the engine."""

from typing import Literal

from numpy.typing import ArrayLike

from ..._core import Array, ChannelAxis, Source, check_quality, formerly
from .._known_noise import remove_known_noise
from .stages import BM3D_ENGINES


@formerly("profile", "quality", {"normal": "best", "fast": "fast"})
def bm3d(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    quality: Literal["auto", "best", "fast"] = "auto",
    noise_variances: ArrayLike | None = None,
    noise_spectrum: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Denoise by block matching and 3-D filtering (BM3D).

    Similar patches are stacked, and the spectrum of each stack is shrunk [1]_.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image with any number of channels. They are filtered in an opponent space and matched on
        their mean. In a volume, patches are 2-D and are also matched in the three slices on either side.
        A Dask array gives a lazy result.
    sigma : float or array_like, optional
        The deviation of white noise, for all channels, for each, or as a map by pixel.
        Estimated if no noise is given.
    quality : {"auto", "best", "fast"}
        ``"fast"`` searches less widely, with half the reference patches and smaller stacks. ``"auto"`` is the best.
    noise_variances : array_like, optional
        For correlated noise, in place of ``sigma``: the variance of each coefficient of the orthonormal 8x8
        DCT, of shape (8, 8) or (channels, 8, 8). White noise has ``sigma**2`` everywhere.
    noise_spectrum : array_like, optional
        For correlated noise, in place of ``sigma``: its power spectrum, ``abs(fft2(noise))**2 / noise.size``, of any
        shape (height, width) or (channels, height, width). Correlation beyond 7 pixels is not used.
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
        Of the image's shape and dtype. The correction is computed in float32, whatever the dtype.

    See Also
    --------
    cnn : Better on most pictures, and faster.
    nl_means : Faster, and simpler.

    Notes
    -----
    The first stage thresholds, in the bior1.5 wavelet. The second matches again on that result and takes
    Wiener's gain from it, in the DCT. Both use 8x8 patches, Haar across the stack, and the variances of [2]_ for
    overlapping patches and correlated noise, with correlations rounded to 64ths. Noise is taken to be independent
    between channels and slices.

    OpenCV classes this method as patented and leaves it out of its wheels. Weigh that for your own use.

    ``sigma`` is the only strength: raise it by a tenth or two for a smoother result. If blotches are left, the noise is
    coarser than a pixel. Then give its spectrum, or call :func:`imnoise.denoise` with ``method="bm3d"``.

    References
    ----------
    .. [1] K. Dabov, A. Foi, V. Katkovnik and K. Egiazarian, "Image denoising by sparse 3-D transform-domain
           collaborative filtering", IEEE Transactions on Image Processing 16(8), 2007. :doi:`10.1109/TIP.2007.901238`
    .. [2] Y. Mäkinen, L. Azzari and A. Foi, "Collaborative filtering of correlated noise: exact transform-domain
           variance for improved shrinkage and patch matching", IEEE Transactions on Image Processing 29, 2020.
           :doi:`10.1109/TIP.2020.3014721`

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, sigma=25, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.bm3d(noisy)) > 9
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True)
    engine = BM3D_ENGINES[check_quality(quality, BM3D_ENGINES)]
    return remove_known_noise(source, engine, sigma, noise_variances, noise_spectrum)
