"""Identify the kind and strength of an image's noise."""

from typing import Literal

from numpy.typing import ArrayLike

from .._core import ChannelAxis, Source, check_choice, refuse_unused
from .._noise.estimator import check_mosaic, complete_models
from .._noise.measure import mask_padding, runs_of_frames
from .._noise.model import NoiseModel
from ._chehdi import NoiseClasses, classify
from ._class_vectors import DEFAULT_CLASSES


def noise_type(
    image: ArrayLike,
    *,
    method: Literal["dct", "normalized_std", "five_parameter"] = "dct",
    classes: NoiseClasses | None = None,
    mosaic: bool | Literal["auto"] = "auto",
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> NoiseModel:
    """Say what kind of noise an image holds, and how much.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. A large one is sampled.
    method : {"dct", "normalized_std", "five_parameter"}
        ``"dct"`` feeds statistics of 8x8 blocks to a small trained network, which gives the noise's level by
        brightness and by position, its spectrum, and the probability of each kind. See :ref:`estimator`.

        The other two [1]_ tell additive from multiplicative noise in 2-D images. They take the mean and deviation of
        the most homogeneous of nine regions around each pixel. ``"normalized_std"`` asks whether the deviation, or
        its ratio to the mean, varies less. ``"five_parameter"`` fits lines to deviation against mean and takes the
        nearest class vector, or says ``"unknown"`` if both are far. Their sigma is the paper's, which is rough.
    classes : NoiseClasses, optional
        Your own vectors for ``"five_parameter"``, from :func:`fit_classes`.
    mosaic : "auto" or bool
        For ``"dct"``: whether the image is a raw sensor's 2x2 pattern of colours.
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
    NoiseModel
        A stack gives an array with a model for each frame. Five or more frames or bands of one scene are judged by
        what the others cannot predict of each, so that texture is not taken for noise.

    See Also
    --------
    imnoise.denoise : Identify the noise and remove it.
    estimate_sigma : Estimate only the standard deviation, for white noise.

    Notes
    -----
    The five parameters are ``A/C``, ``B/D``, ``A/E2``, ``B/E1`` and ``(s1/E1) / (s2/E2)``. ``A x + B``, ``C x``
    and ``D`` are least-squares lines. ``E1, s1`` and ``E2, s2`` are the mean and deviation of the local deviations
    and of their ratios, over the values within one deviation of the mean.

    Most photographs have some grain of their own, which is reported, and which adds to faint synthetic noise.

    ``"five_parameter"`` departs from its paper in three ways. It has a class for ``"unknown"``, which the paper only
    proposes. The paper gives no class vectors, so the defaults were fitted to other photographs. And regions
    with no variance, as where the image is saturated, do not count. :ref:`performance` shows what the first two cost.
    The shapes of the regions follow Lee, and the fifth parameter follows the paper's text.

    References
    ----------
    .. [1] L. Beaurepaire and K. Chehdi, "Identification d'images dégradées par un bruit additif ou
           multiplicatif", EUSIPCO 1996.

    Examples
    --------
    >>> import imnoise
    >>> noisy = imnoise.add_noise(imnoise.data.dead_leaves(), "poisson", gain=2, rng=0)
    >>> model = imnoise.identify.noise_type(noisy)
    >>> model.kind, round(model.gain)
    ('poisson', 2)
    """
    check_choice("method", method, ("dct", "normalized_std", "five_parameter"))
    source = Source.check(
        image, mask, axes, channel_axis, workers, ndims=(2, 3) if method == "dct" else (2,), prepare=mask_padding
    )
    if method != "five_parameter":
        refuse_unused(f"to method={method!r}", classes=classes)
    elif classes is None:
        classes = DEFAULT_CLASSES
    elif not isinstance(classes, NoiseClasses):
        raise TypeError(f"classes must be what fit_classes returns, not {classes!r}")
    is_mosaic = check_mosaic(mosaic, source)
    if method == "dct":
        return source.measure_runs(
            runs_of_frames(source),
            lambda frames, run: complete_models(
                frames, [None] * len(frames), is_mosaic, source.workers, run.letter == "C"
            ),
        )
    refuse_unused(f"to method={method!r}", mosaic=None if is_mosaic == "auto" else is_mosaic)
    return source.measure(lambda frame: classify(frame, classes, source.workers))
