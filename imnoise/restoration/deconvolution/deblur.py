"""The recommended deconvolution, with its report and its division of large images into tiles."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ... import identify
from ..._core import (
    Array,
    ChannelAxis,
    Image,
    by_variable,
    cast,
    check_choice,
    check_flag,
    check_integer,
    formerly,
    is_automatic,
    progress_bar,
    sample_piece_shape,
    tile_slices,
    track_progress,
    with_margins,
)
from ..._network import Prior
from ...psf.convolution import Boundary, check_boundary
from ...psf.estimation import PsfEstimate, find_psfs
from .background import backgrounds_by_frame, floor_for
from .calibration import Calibration, calibrate_and_audit
from .plug_and_play import EFFORTS, Effort, iterates
from .priors import prior_for
from .problem import Callback, NoisyProblem, check_image_and_psf, check_noise

_LARGEST_TILE = 2_300_000  # pixels
_MOST_TILE_BYTES = 28_000_000  # for a tile as floats; the work on it takes about 25 times as much
_MARGIN = 16  # Tiles reach this many pixels, and twice the PSF's side, into their neighbours.
_GRID = 8  # Margins are rounded up to a multiple of this.

# The string describes the PSF if that was estimated, and is empty if it was given.
_Analysis = tuple[Calibration, str]


@dataclass(frozen=True, eq=False)
class DeblurReport:
    """The PSF and the noise that :func:`deblur` worked with. A stack gives an array of these.

    Attributes
    ----------
    psf : ndarray
        The PSF as it was used: estimated or given, and narrowed if the audit asked for that.
    noise : imnoise.identify.NoiseModel
        The noise, as it was identified or given.
    blur : str
        What was estimated, in words. It is empty if the PSF was given.
    warnings : tuple of str
        What the audit changed, and why.
    linear : bool
        Whether the values were taken to be in proportion to the light. If not, a tone curve was undone.
    """

    psf: Array
    noise: identify.NoiseModel
    blur: str
    warnings: tuple[str, ...]
    linear: bool = True

    def __str__(self) -> str:
        if self.blur and self.psf.size == 1:
            return f"Found {self.blur}, and left the image unchanged."
        action = f"Found {self.blur}, and ran" if self.blur else "Ran"
        curve = "" if self.linear else ", with the tone curve undone"
        return f"{self.noise} {action} deblur with a PSF of shape {self.psf.shape}{curve}."


@by_variable
@formerly("denoiser", "method")
def deblur(
    image: ArrayLike,
    psf: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    *,
    noise: identify.NoiseModel | str | ArrayLike | None = None,
    background: ArrayLike = 0,
    linear: bool | Literal["auto"] = "auto",
    quality: Literal["auto", "best", "fast"] = "auto",
    method: Callable[[Array, Array], ArrayLike] | str = "auto",
    num_iter: int | None = None,
    boundary: Boundary = "open",
    callback: Callback | None = None,
    progress: bool = False,
    return_report: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Any:
    """Deblur an image by fitting the data and denoising in turn, so that the denoiser acts as the prior.

    This is the best of the deconvolutions. The method is that of [1]_, with a denoiser that was trained through all the
    rounds [2]_.

    Parameters
    ----------
    image : array_like
        The blurred 2-D or 3-D image, with or without channels. A Dask array gives a lazy result.
        An xarray ``Dataset`` is taken variable by variable, and its reports come in a dict.
    psf : array_like, optional
        As in :func:`imnoise.blur`. If it is left out, :func:`imnoise.psf.estimate` finds it for each frame. One that
        is sharp, or whose blur is uneven or is not found, comes back as it was.
    sigma : float or sequence of float, optional
        The standard deviation of white noise, for all channels or for each.
    noise : NoiseModel, str, float or array_like, optional
        What you know of the noise, as in :func:`imnoise.denoise`. It is identified if this and ``sigma`` are left out.
    background : float or array_like
        Light that is not part of the scene, such as the sky or a camera's offset: for all channels, for each, or as a
        map by pixel. The result still holds it, and stays within the noise of it or above, so that no dark rings show.
        An even sky with nothing but lights on it is found without this.
    linear : "auto" or bool
        Whether the values are in proportion to the light. If they are not, they are taken to have sRGB's tone curve,
        which is undone for the fit. ``"auto"`` undoes it in a 2-D image if the PSF then plainly fits better.
    quality : {"auto", "best", "fast"}
        ``"best"`` makes 10 rounds, and ``"auto"`` makes 6, which gains up to 0.3 dB less. ``"fast"`` makes 4, of a
        smaller network, and in 2-D uses no BM3D. It is several times as fast, and gains about 1 dB less on photographs,
        and 2 or more on print and drawings.
    method : {"auto", "cnn", "bm3d", "nl_means", "wavelet"} or callable
        The denoiser. ``"auto"`` is a network that was trained for this job, or BM3D for a volume. The others are as in
        :func:`imnoise.denoise`. Your own is called as ``method(image, sigma)``. It gets floats in the image's units and
        layout, a little larger if the boundary is open, and one sigma per channel. It is told ``channel_axis`` if it
        has a parameter of that name.
    num_iter : int, optional
        The number of rounds, over which the denoiser is eased off. Each runs it once. By default the quality sets it,
        but with a ``callback`` there are 10. Outside 3 to 12, :func:`cnn` stands in for the trained network, so more
        than 12 gain less.
    boundary : {"open", "periodic"}
        ``"open"`` also estimates the scene just outside the frame. See :ref:`deconvolution`.
    callback : callable, optional
        Gets each iterate, as floats. Returning True ends the run.
    progress : bool
        Show a progress bar.
    return_report : bool
        Also return a :class:`DeblurReport`, with the PSF and the noise that were found.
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
    deblurred : ndarray
        The deblurred image, of the same shape and dtype. If the image has no negative value, neither has this, and its
        flux is the same, apart from hot pixels and impulses, which are removed.
    report : DeblurReport
        Only if ``return_report`` is true.

    Warns
    -----
    ImnoiseWarning
        If the PSF looks unprepared, or if it had to be narrowed or the noise raised to keep the result from ringing.
        What was changed for an estimated PSF is only listed in the report. Also as for :func:`imnoise.psf.estimate`.

    See Also
    --------
    wiener : Much faster, with softer edges.
    richardson_lucy : Uses nothing learned, for counts of photons.

    Notes
    -----
    Each pixel counts by the noise that it has. Hot, saturated and invalid pixels do not count. A large image is
    taken in tiles, unless it is periodic or there is a ``callback``. See :ref:`deconvolution`.

    References
    ----------
    .. [1] S. Venkatakrishnan, C. Bouman and B. Wohlberg, "Plug-and-play priors for model based reconstruction", IEEE
           GlobalSIP 2013. :doi:`10.1109/GlobalSIP.2013.6737048`
    .. [2] K. Zhang, L. Van Gool and R. Timofte, "Deep unfolding network for image super-resolution", CVPR 2020.

    Examples
    --------
    >>> import imnoise
    >>> clean, psf = imnoise.data.dead_leaves((96, 96)), imnoise.psf.disk(3)
    >>> blurred = imnoise.add_noise(imnoise.blur(clean, psf), sigma=1, rng=0)
    >>> imnoise.metrics.isnr(clean, blurred, imnoise.deblur(blurred, psf)) > 6
    True
    """
    source, psfs = check_image_and_psf(image, psf, boundary, mask, axes, channel_axis, workers, is_for_deblur=True)
    source, workers = source.with_sigma(sigma, takes_map=False), source.workers
    linear = linear if is_automatic(linear) else check_flag("linear", linear)
    effort = EFFORTS[check_choice("quality", quality, EFFORTS)]
    if num_iter is None:
        num_iter = effort.rounds if callback is None else EFFORTS["best"].rounds
    rounds = check_integer("num_iter", num_iter, highest=10_000)
    is_open = check_boundary(boundary) == "open"
    effort = effort._replace(rounds=rounds)
    if source.is_dask and (callback or not is_open or check_flag("progress", progress)):
        raise ValueError("callback, progress and a periodic boundary do not apply to a Dask array; leave them out")
    prior = prior_for(method, effort.quality, rounds, source.ndim)
    learn = partial(_learn, shape=source.shape, linear=linear, boundary=boundary, workers=workers)
    noises, backgrounds = check_noise(source, noise), list(backgrounds_by_frame(source, background))
    blurs = [PsfEstimate(weights, "") for weights in psfs] or find_psfs(source)
    by_frame = zip(noises, blurs, backgrounds, strict=True)
    learners = [partial(learn, given_noise=known, blur=blur, background=level) for known, blur, level in by_frame]
    solve = partial(_solve, prior=prior, effort=effort, boundary=boundary, callback=callback, workers=workers)
    analyses: list[_Analysis] | None = [] if check_flag("return_report", return_report) else None
    reach = np.max([_margins(blur.psf) for blur in blurs], axis=0).tolist()
    with progress_bar(check_flag("progress", progress), rounds * len(source.indices)):
        result = source.run(learners, solve, reach, grid=_GRID, learned=analyses)
    if analyses is None:
        return result
    reports = [
        DeblurReport(calibration.psf, calibration.model, description, calibration.warnings, not calibration.curve)
        for calibration, description in analyses
    ]
    return result, source.by_frame(reports)


def _learn(
    image: Image,
    given_noise: Any,
    blur: PsfEstimate,
    background: Array,
    shape: tuple[int, ...],
    linear: bool | str,
    boundary: Boundary,
    workers: int,
) -> _Analysis:
    """Calibrate a frame of this ``shape``. ``image`` may be only a sample of it."""
    psf, description, psf_error, warning = blur
    pieces = None if image.shape == shape else sample_piece_shape(shape)
    calibration = calibrate_and_audit(
        image,
        given_noise,
        psf,
        boundary,
        workers,
        psf_error=psf_error,
        pieces=pieces,
        warn=not description,
        linear=linear,
    )
    floor = floor_for(image, background, calibration.typical_sigmas)
    said = (warning,) if warning else calibration.warnings
    return replace(calibration, shape=shape, floor=floor, warnings=said), description


def _margins(psf: Array) -> list[int]:
    """Return how far a tile or chunk must reach into its neighbours along each axis."""
    return [_GRID * math.ceil((2 * side + _MARGIN) / _GRID) if side > 1 or psf.ndim < 3 else 0 for side in psf.shape]


def _solve(
    image: Image,
    analysis: _Analysis,
    prior: Callable[[NoisyProblem], Prior],
    effort: Effort,
    boundary: Boundary,
    callback: Callback | None,
    workers: int,
) -> Image:
    calibration, description = analysis
    if description and calibration.psf.size == 1:
        return image.copy()

    def solve_tile(part: Image) -> Image:
        problem = NoisyProblem(part, calibration, boundary, workers)
        return problem.iterate(iterates(problem, prior(problem), effort), effort.rounds, callback)

    largest = min(_LARGEST_TILE, _MOST_TILE_BYTES // (image.channels * image.working_dtype.itemsize))
    if callback is not None or boundary == "periodic" or math.prod(image.shape) <= largest:
        return solve_tile(image)
    result, margins = image.empty_like(), _margins(calibration.psf)
    side = round(largest ** (1 / image.ndim))
    for tile in track_progress(tile_slices(image.shape, [max(side, 4 * margin) for margin in margins])):
        outer, inner = with_margins(tile, margins)
        result.planes[:, *tile] = cast(solve_tile(image.part(outer)).planes[:, *inner], result.array.dtype)
    return result
