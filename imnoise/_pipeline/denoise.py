"""Denoise an image of which nothing is known in advance."""

import contextlib
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._core import (
    Array,
    ChannelAxis,
    Image,
    ImnoiseWarning,
    Source,
    check_flag,
    check_number,
    progress_bar,
    progress_span,
    refuse_unused,
)
from .._kernels import cells
from .._noise.estimator import check_mosaic, complete_models, given_noise_by_frame, given_sigma_by_frame
from .._noise.measure import mask_padding, runs_of_frames, single_frames
from .._noise.model import NoiseModel
from .._noise.stripes import STRIPE_WINDOW, striped_lines, without_stripes
from ..restoration.engine_choice import choose_engine
from .audit import Audit
from .colours import with_color_strength
from .complex_values import denoise_by_parts, is_complex
from .plan import Plan
from .report import DenoiseReport, report_for
from .scales import COARSEST
from .treatment import Treatment

_MOST_STRENGTH = 100  # Nothing is left of a picture long before this.
_PLANNING_SHARE = 0.05  # of the progress bar

Planner = Callable[[list[Image], list[Any]], list[Plan]]


@overload
def denoise(
    image: ArrayLike, sigma: ArrayLike | None = None, *, return_report: Literal[True], **options: Any
) -> tuple[Array, DenoiseReport]: ...
@overload
def denoise(
    image: ArrayLike, sigma: ArrayLike | None = None, *, return_report: Literal[False] = False, **options: Any
) -> Array: ...
def denoise(  # type: ignore[misc]
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    noise: NoiseModel | str | ArrayLike | None = None,
    method: Literal["auto", "cnn", "bm3d", "nl_means", "wavelet"] | Callable[[Array, float], ArrayLike] = "auto",
    quality: Literal["auto", "best", "fast"] = "auto",
    strength: float = 1,
    color_strength: float | None = None,
    stripes: bool = False,
    mosaic: bool | Literal["auto"] = "auto",
    redundancy: bool = True,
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
        A Dask array gives a lazy result. The real and imaginary parts of a complex image are denoised in turn, and
        ``sigma`` is then that of each.
    sigma : float or array_like, optional
        The deviation of white additive noise, if you know it: for all channels, for each, or as a map by pixel.
    noise : NoiseModel or str, optional
        What you know of the noise, in place of ``sigma``: a model, or a kind, whose strength is then measured. The
        kinds are those of :class:`~imnoise.identify.NoiseModel`, with ``"gaussian"``, ``"uniform"`` and ``"speckle"``
        as other names. A stack also takes an array of models.
    method : {"auto", "cnn", "bm3d", "nl_means", "wavelet"} or callable
        The engine that removes the noise once that is even. ``"auto"`` is the network, or BM3D for a volume. Your own
        is called as ``method(image, sigma)``, with floats and one sigma of white noise. Any channels are last, and it
        is told ``channel_axis`` if it has a parameter of that name.
    quality : {"auto", "best", "fast"}
        For the network, these are the qualities of :func:`~imnoise.restoration.cnn`, and only ``"best"`` uses BM3D. For
        the other engines ``"auto"`` is the best. Wavelets and your own function have no ``"fast"``, and refuse it.
    strength : float
        From 0 to 1, the share of the change that is made, which leaves some grain. Above 1, the factor on the noise's
        deviation, which smooths more.
    color_strength : float, optional
        A factor on the noise in the colours of an RGB picture, but not in its brightness. Try 2 or 3 if blotches of
        colour stay. The network and BM3D take this.
    stripes : bool
        First remove patterns of rows and columns, and waves of interference, as
        :func:`~imnoise.restoration.remove_stripes` does with ``axis="both"``. A Dask array does not take this.
    mosaic : "auto" or bool
        Whether the image is a raw sensor's 2x2 pattern of colours, which are then kept apart.
    redundancy : bool
        Let five or more bands or frames that show one scene help one another. The frames of a Dask array never do.
    dtype : dtype, optional
        The dtype of the result. Ask for floats to keep the fractions that rounding to integers would lose.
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

    Warns
    -----
    ImnoiseWarning
        If the audit finds that more than noise was removed, that noise is plainly still there, or that rounding loses
        the result.

    See Also
    --------
    imnoise.identify.noise_type : The first step alone.
    imnoise.restoration.remove_stripes : For patterns of rows or columns alone.

    Notes
    -----
    1. Padding, such as black corners or a no-data marker, joins the invalid pixels and comes back as it was.
       :func:`~imnoise.identify.noise_type` then identifies the noise, for each frame of a stack.
    2. Impulses are filled as by :func:`~imnoise.restoration.remove_impulses`. A few hot pixels do not count as
       impulse noise, for they may be stars or spots: call that function first to remove them.
    3. The variance is made the same at all levels: by the generalised Anscombe transform for photon noise, the
       logarithm for multiplicative noise, or else the measured curve.
    4. The ``method`` runs, and is told the noise's spectrum and map. A series is first split into what its members
       share and the rest, as by :func:`~imnoise.restoration.low_rank`, and each part is denoised.
    5. The exact unbiased inverse [1]_ maps back. It allows for clipping, so shadows and highlights keep their level.
    6. The result is audited. Local means and pixels that cannot be noise are put back. See :ref:`audit`.

    References
    ----------
    .. [1] M. Mäkitalo and A. Foi, "Optimal inversion of the generalized Anscombe transformation for Poisson-Gaussian
           noise", IEEE Transactions on Image Processing 22(1), 2013. :doi:`10.1109/TIP.2012.2202675`

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, "poisson", gain=4, rng=0)
    >>> denoised, report = imnoise.denoise(noisy, return_report=True)
    >>> report.noise.kind, imnoise.metrics.isnr(clean, noisy, denoised) > 8
    ('poisson', True)
    """
    if is_complex(image):
        options = {name: value for name, value in locals().items() if name != "image"}
        return denoise_by_parts(denoise, image, options)
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True, prepare=mask_padding)
    if check_flag("stripes", stripes) and source.is_dask:
        raise ValueError("stripes=True needs whole rows and columns, so it takes no Dask array; call .compute() first")
    if check_flag("progress", progress) and source.is_dask:
        raise ValueError("progress=True does not apply to a Dask array, whose work comes later; use dask.diagnostics")
    strength, workers = check_number("strength", strength, highest=_MOST_STRENGTH), source.workers
    engine, dtype = choose_engine(method, quality, source.ndim), _check_dtype(dtype)
    if color_strength is not None:
        color_strength = check_number("color_strength", color_strength, positive=True, highest=_MOST_STRENGTH)
        if source.layout.channels not in (3, 4):
            refuse_unused("to an image that is not RGB", color_strength=color_strength)
        engine = with_color_strength(engine, color_strength)
    treatment = Treatment(
        engine,
        strength,
        dtype,
        check_flag("redundancy", redundancy),
        source.shape,
        workers,
        check_flag("return_report", return_report),
        stripes,
    )
    make_plans = partial(_make_plans, mosaic=check_mosaic(mosaic, source), workers=workers)
    if sigma is not None:
        refuse_unused("once sigma is given", noise=noise)
    known = given_noise_by_frame(source, noise) if sigma is None else given_sigma_by_frame(source, sigma, "sigma")
    run = _run_lazily if source.is_dask else _run_now
    with progress_bar(progress):
        result, reports = run(source, known, make_plans, treatment)
    return (result, report_for(source, reports, result)) if return_report else result


def _make_plans(frames: list[Image], known: list[Any], mosaic: str | bool, workers: int) -> list[Plan]:
    models = complete_models(frames, known, mosaic, workers)
    return [
        Plan.of(model, frames[0].channels, isinstance(given, NoiseModel))
        for model, given in zip(models, known, strict=True)
    ]


def _run_now(
    source: Source, known: list[Any], make_plans: Planner, treatment: Treatment
) -> tuple[Array, list[DenoiseReport]]:
    reports: dict[int, DenoiseReport] = {}

    def treat(frames: list[Image], numbers: list[int]) -> list[Image]:
        if treatment.removes_stripes:
            frames = [without_stripes(frame, "both", STRIPE_WINDOW, source.workers) for frame in frames]
        with progress_span(0, _PLANNING_SHARE):
            plans = make_plans(frames, [known[number] for number in numbers])
        with progress_span(_PLANNING_SHARE, 1):
            outcomes = treatment(frames, plans)
        for number, frame, plan, outcome in zip(numbers, frames, plans, outcomes, strict=True):
            stripes: tuple[str, ...] = ()
            if treatment.is_reported and outcome.steps and not plan.model.mosaic:
                stripes = striped_lines(frame)
            reports[number] = DenoiseReport(plan.model, outcome.steps, audit=outcome.audit, stripes=stripes)
        return [outcome.image for outcome in outcomes]

    result = source.filter_runs(runs_of_frames(source) if treatment.redundancy else single_frames(source), treat)
    for message in Audit.worst([report.audit for report in reports.values() if report.audit]).warnings:
        warnings.warn(message, ImnoiseWarning, stacklevel=3)
    return result, [reports[number] for number in sorted(reports)]


def _run_lazily(
    source: Source, known: list[Any], make_plans: Planner, treatment: Treatment
) -> tuple[Array, list[DenoiseReport]]:
    plans: list[Plan] | None = [] if treatment.is_reported else None
    learners = [partial(_plan_for_sample, make_plans, given) for given in known]
    # At half size the engine looks twice as far. What it sees still further off at quarter size hardly shows.
    reach = [2 * distance for distance in treatment.engine.reach]
    grid = math.lcm(COARSEST * treatment.engine.grid, cells.SIDE)  # Chunks must line up with the audit's cells too.
    result = source.run(learners, treatment.on_chunk, reach, grid=grid, dtype=treatment.dtype, learned=plans)
    return result, [DenoiseReport(plan.model, treatment.steps(plan)) for plan in plans or []]


def _plan_for_sample(make_plans: Planner, known: Any, sample: Image) -> Plan:
    return make_plans([sample], [known])[0]


def _check_dtype(dtype: DTypeLike | None) -> np.dtype | None:
    if dtype is None:
        return None
    with contextlib.suppress(TypeError):
        if np.dtype(dtype).kind in "uif":
            return np.dtype(dtype)
    raise TypeError(f"dtype must be a type of integers or floats, such as 'float32', not {dtype!r}")
