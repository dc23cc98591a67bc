"""Denoise an image of which nothing is known in advance."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, overload

from numpy.typing import ArrayLike, DTypeLike

from .._core import Array, ChannelAxis, Image, ImnoiseWarning, Run, Source, by_variable, check_flag, progress_bar
from .._kernels import cells
from .._noise.measure import mask_padding, runs_of_frames, single_frames
from .._noise.model import NoiseModel
from .._noise.stacks import are_unrelated
from .complex_values import denoise_by_parts, is_complex
from .job import Job, warn_of
from .plan import Plan
from .report import DenoiseReport, call_as_text, report_for
from .scales import COARSEST

_LARGEST_LAZY_FRAME = 1 << 25  # values; one task holds some dozens of such frames


@overload
def denoise(
    image: ArrayLike, sigma: ArrayLike | None = None, *, return_report: Literal[True], **options: Any
) -> tuple[Array, DenoiseReport]: ...
@overload
def denoise(
    image: ArrayLike, sigma: ArrayLike | None = None, *, return_report: Literal[False] = False, **options: Any
) -> Array: ...
@by_variable  # type: ignore[misc]
def denoise(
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
    spacing: ArrayLike | None = None,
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
        An xarray ``Dataset`` is taken variable by variable, and its reports come in a dict.
    sigma : float or array_like, optional
        The deviation of white additive noise, if you know it: for all channels, for each, or as a map by pixel.
    noise : NoiseModel or str, optional
        What you know of the noise, in place of ``sigma``: a model, or a kind, whose strength is then measured. The
        kinds are those of :class:`~imnoise.identify.NoiseModel`, with ``"gaussian"``, ``"uniform"`` and ``"speckle"``
        as other names. A stack also takes an array of models.
    method : {"auto", "cnn", "bm3d", "nl_means", "wavelet"} or callable
        The engine that removes the noise once that is even. ``"auto"`` is the network. Your own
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
        Let frames or bands that show one scene help one another. See :ref:`films`.
    spacing : array_like, optional
        The distance between voxels along each spatial axis, in any one unit. A volume's slices are used together as
        far as they are measured to be alike, and this bounds that measure. It changes nothing for a picture.
    dtype : dtype, optional
        The dtype of the result. Ask for floats to keep the fractions that rounding to integers would lose.
    progress : bool
        Show a progress bar.
    return_report : bool
        Also return a :class:`DenoiseReport`. For a Dask array, this reads the sample, or a whole film, at once.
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
    merge : Make one picture of a burst.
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
    4. The ``method`` runs, and is told the noise's spectrum and map. Before that, each frame of a film is merged
       with its aligned neighbours. Bands and still films are split into what they share and the rest, as by
       :func:`~imnoise.restoration.low_rank`, and each part is denoised.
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
    options = {name: value for name, value in locals().items() if name != "image"}
    if is_complex(image):
        return denoise_by_parts(denoise, image, options)
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True, prepare=mask_padding)
    if check_flag("progress", progress) and source.is_dask:
        raise ValueError("progress=True does not apply to a Dask array, whose work comes later; use dask.diagnostics")
    job = Job.check(
        source,
        sigma=sigma,
        noise=noise,
        method=method,
        quality=quality,
        strength=strength,
        color_strength=color_strength,
        stripes=stripes,
        mosaic=mosaic,
        redundancy=redundancy,
        spacing=spacing,
        dtype=dtype,
        return_report=return_report,
    )
    runs = runs_of_frames(source) if redundancy else single_frames(source)
    with progress_bar(progress):
        result, reports = (_run_lazily if source.is_dask else _run_now)(source, job, runs)
    return (result, report_for(source, reports, result, call_as_text(denoise, options))) if return_report else result


def _run_now(source: Source, job: Job, runs: list[Run]) -> tuple[Array, list[DenoiseReport]]:
    reports: dict[int, DenoiseReport] = {}
    may_be_a_list = source.ndim == 3 and not source.layout.letters and job.spacing is None

    def treat(frames: list[Image], run: Run) -> list[Image]:
        if may_be_a_list and are_unrelated(frames[0]):
            unrelated.append(run)
        return job.treat(frames, run, reports)

    unrelated: list[Run] = []
    result = source.filter_runs(runs, treat)
    if unrelated:
        axes = "QYXS" if source.layout.channel == 3 else "QYX"
        message = "the slices of this volume look like unrelated pictures, but were taken to share their noise"
        warnings.warn(f"{message}; say which it is, as with axes={axes!r}", ImnoiseWarning, stacklevel=4)
    warn_of([report.audit for report in reports.values()], stacklevel=4)
    return result, [reports[number] for number in sorted(reports)]


def _run_lazily(source: Source, job: Job, runs: list[Run]) -> tuple[Array, list[DenoiseReport]]:
    treatment, has_runs = job.treatment, len(runs[0].numbers) > 1
    plans: list[Plan] | None = [] if treatment.is_reported else None
    if has_runs and math.prod(source.shape) * source.layout.channels <= _LARGEST_LAZY_FRAME:
        job.plans([source.stand_in()], Run.of_one(0))  # Bad arguments should raise now, not later in a task.
        result = source.filter_runs(runs, job.treat, treatment.dtype)
        if treatment.is_reported:
            plans = source.measure_runs(runs, job.plans).ravel().tolist()
    else:
        if has_runs:
            message = "the frames of this Dask array are too large to be held together, so they do not help one another"
            warnings.warn(f"{message}; crop them, or pass redundancy=False", ImnoiseWarning, stacklevel=4)
        learners = [partial(_plan_for_sample, job, run) for run in single_frames(source)]
        # At half size the engine looks twice as far. What it sees still further off at quarter size hardly shows.
        reach = [2 * distance for distance in treatment.engine.reach]
        grid = math.lcm(COARSEST * treatment.engine.grid, cells.SIDE)  # Chunks must line up with the audit's cells too.
        result = source.run(learners, treatment.on_chunk, reach, grid=grid, dtype=treatment.dtype, learned=plans)
    return result, [DenoiseReport(plan.model, treatment.steps(plan)) for plan in plans or []]


def _plan_for_sample(job: Job, run: Run, sample: Image) -> Plan:
    return job.plans([sample], run)[0]
