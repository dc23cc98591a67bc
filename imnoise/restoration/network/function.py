"""The public function ``cnn``, which checks its arguments and runs the network."""

from typing import Literal

from numpy.typing import ArrayLike

from ..._core import Array, ChannelAxis, Source, check_integer, check_quality, formerly
from .._known_noise import remove_known_noise
from .run import CNN_ENGINES, MOST_PASSES, cnn_engine


@formerly("profile", "quality", {"normal": "best", "fast": "auto", "light": "fast"})
def cnn(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    quality: Literal["best", "auto", "fast"] = "best",
    passes: int | None = None,
    noise_variances: ArrayLike | None = None,
    noise_spectrum: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Remove Gaussian noise with a small trained network, which is part of the package.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image in any units. Three channels are taken for colour and denoised together; any other number
        are denoised one at a time. A volume is denoised slice by slice. A Dask array gives a lazy result.
    sigma : float or array_like, optional
        The deviation of white noise, for all channels, for each, or as a map by pixel. Estimated if no noise is given.
    quality : {"best", "auto", "fast"}
        ``"best"`` also shows the network the result of fast BM3D, which helps most on repeated patterns. ``"auto"``,
        which :func:`imnoise.denoise` takes, uses no BM3D. ``"fast"`` equals it for grey; for colour it is a smaller
        network, which takes under half the time.
    passes : int, optional
        Run the network on 1 to 4 shifted and turned views of the picture, and take the mean, which gains up to 0.1 dB.
        By default the best quality makes two passes, and the others one. :func:`imnoise.denoise` makes one.
    noise_variances : array_like, optional
        The DCT variances of correlated noise, in place of ``sigma``, as in :func:`bm3d`.
    noise_spectrum : array_like, optional
        The power spectrum of correlated noise, in place of ``sigma``, as in :func:`bm3d`.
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
    imnoise.denoise : Finds the noise first, takes other kinds than Gaussian, and uses all three axes of a volume.
    bm3d : Uses nothing learned.

    Notes
    -----
    The network is a U-Net [1]_ of residual blocks. It is trained for the least squared error, so where it cannot
    tell it smooths, and does not make up texture. It trusts ``sigma``: one that is too low leaves grain, and one that
    is too high blurs. :ref:`network` says what it was trained on, and where it fails.

    References
    ----------
    .. [1] O. Ronneberger, P. Fischer and T. Brox, "U-Net: convolutional networks for biomedical image
           segmentation", MICCAI 2015.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, sigma=25, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.cnn(noisy)) > 10
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True)
    chosen = check_quality(quality, CNN_ENGINES)
    if passes is None:
        passes = 2 if chosen == "best" else 1
    engine = cnn_engine(chosen, check_integer("passes", passes, lowest=1, highest=MOST_PASSES))
    return remove_known_noise(source, engine, sigma, noise_variances, noise_spectrum)
