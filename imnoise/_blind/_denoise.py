"""Denoising with nothing known in advance."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import identify, restoration
from .._core import Array, ChannelAxis, Image, Source, check_flag, check_number, showing_progress
from .._measure import mask_padding
from ..identify import NoiseModel
from ._plan import Plan
from ._report import DenoiseReport, report_for
from ._treatment import Treatment

_MOST_STRENGTH = 100  # nothing is left of a picture long before


@overload
def denoise(image: ArrayLike, *, return_report: Literal[True], **options: Any) -> tuple[Array, DenoiseReport]: ...
@overload
def denoise(image: ArrayLike, *, return_report: Literal[False] = False, **options: Any) -> Array: ...
def denoise(  # type: ignore[misc]
    image: ArrayLike,
    *,
    noise: NoiseModel | str | ArrayLike | None = None,
    method: Literal["auto", "cnn", "bm3d", "nl_means", "wavelet"] | Callable[[Array, float], ArrayLike] = "auto",
    quality: Literal["best", "fast"] = "best",
    strength: float = 1,
    dtype: DTypeLike | None = None,
    progress: bool = False,
    return_report: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array | tuple[Array, DenoiseReport]:
    """Find out what noise an image holds, and remove it.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels, in any units; or with ``axes``, a stack of them.
        A Dask array gives a lazy result.
    noise : NoiseModel, str, float or array_like, optional
        What you know of the noise: a model; a kind, whose strength is then measured; or the sigma of white
        additive noise, for all channels, for each, or as a map by pixel. The kinds are those of
        :class:`~imnoise.identify.NoiseModel`, with ``"gaussian"``, ``"uniform"`` and ``"speckle"`` as other names.
        A stack also takes an array of models.
    method : {"auto", "cnn", "bm3d", "nl_means", "wavelet"} or callable
        The engine that removes the noise once that is even. ``"auto"`` is BM3D. Your own is called as
        ``method(image, sigma)``, with floats and one sigma of white noise. Any channels are last, and it is told
        ``channel_axis`` if it has a parameter of that name.
    quality : {"best", "fast"}
        ``"fast"`` takes the engine's quicker form, if it has one.
    strength : float
        From 0 to 1, the share of the change that is made, which leaves some grain. Above 1, the factor on the noise's
        deviation, which smooths more.
    dtype : dtype, optional
        The result's. Ask for floats to keep the fractions that rounding to integers would lose.
    progress : bool
        Show a progress bar.
    return_report : bool
        Also return a :class:`DenoiseReport`. For a Dask array, this reads the sample at once.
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
    denoised : ndarray
        Of the image's shape, and its dtype unless you name another. It equals the image if that is clean, flat or
        too small to judge.
    report : DenoiseReport
        Only if ``return_report`` is true.

    Notes
    -----
    1. Padding, such as black corners or a no-data marker, joins the invalid pixels and comes back as it was.
       :func:`~imnoise.identify.noise_type` then identifies the noise, for each frame of a stack.
    2. Impulses are filled as by :func:`~imnoise.restoration.remove_impulses`. A few hot pixels do not count as
       impulse noise, for they may be stars or spots: call that function first to remove them.
    3. The variance is made the same at all levels: by the generalised Anscombe transform for photon noise, the
       logarithm for multiplicative noise, or else the measured curve.
    4. The ``method`` runs. Coarse noise gets its spectrum, and a second run at half size.
    5. The exact unbiased inverse [1]_ maps back. It allows for clipping, so shadows and highlights keep their level.

    References
    ----------
    .. [1] M. Mäkitalo and A. Foi, "Optimal inversion of the generalized Anscombe transformation for
           Poisson-Gaussian noise", IEEE Transactions on Image Processing 22(1), 2013.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, "poisson", gain=4, rng=0)
    >>> denoised, report = imnoise.denoise(noisy, return_report=True)
    >>> report.noise.kind, imnoise.metrics.isnr(clean, noisy, denoised) > 8
    ('poisson', True)
    """
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True, prepare=mask_padding)
    if check_flag("progress", progress) and source.is_lazy:
        raise ValueError("progress=True does not apply to a Dask array, whose work comes later; use dask.diagnostics")
    strength, workers = check_number("strength", strength, highest=_MOST_STRENGTH), source.workers
    treatment = Treatment(
        restoration._choose_engine(method, quality), strength, _check_dtype(dtype), source.shape, workers
    )
    learners = [
        partial(_make_plan, known=known, workers=workers) for known in identify._knowledge_by_frame(source, noise)
    ]
    plans: list[Plan] | None = [] if check_flag("return_report", return_report) else None
    reach = [2 * distance for distance in treatment.engine.reach]  # at half size it looks twice as far
    with showing_progress(progress):
        result = source.run(
            learners, treatment, reach, grid=2 * treatment.engine.grid, dtype=treatment.dtype, learned=plans
        )
    if plans is None:
        return result
    return result, report_for(source, [DenoiseReport(plan.model, treatment.steps(plan)) for plan in plans])


def _make_plan(sample: Image, known: NoiseModel | str | None, workers: int) -> Plan:
    return Plan.of(identify._complete_model(sample, known, workers), sample.channels)


def _check_dtype(dtype: DTypeLike | None) -> np.dtype | None:
    if dtype is None:
        return None
    with contextlib.suppress(TypeError):
        if np.dtype(dtype).kind in "uif":
            return np.dtype(dtype)
    raise TypeError(f"dtype must be a type of integers or floats, such as 'float32', not {dtype!r}")
