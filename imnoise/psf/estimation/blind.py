"""Blind estimation of a PSF, and the verdict on a picture for which none is found."""

import warnings
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..._core import (
    Array,
    ChannelAxis,
    Image,
    ImnoiseWarning,
    Source,
    check_choice,
    check_odd,
    one_blas_thread,
    progress_span,
)
from ..._noise.measure import dct_sigma, mask_padding, safe_unit, scene_span, zero_for_clean_alpha
from .choice import POINT, Choice, choose_psf
from .evidence import Periodogram
from .lenses import fit_volume
from .operators import resampled, trim_zeros
from .refinement import Shot
from .softness import soft_share

_DEFAULT_SIZE = 63
_LEAST_IMAGE_SIDE, _LEAST_VOLUME_SIDE = 48, 8
_CROP_SIDE = 384  # The blur is sought in a crop of at least this side.
_SAMPLE_SIDES = {2: 1024, 3: 128}  # Of a Dask array, only a middle part with these sides is read.
_SEAM_SIGMA = 3  # pixels
_NEAR_WHITE = 0.97  # Compression and a camera's curve leave burnt-out pixels between this and white.
_PARTLY_SOFT, _ALL_SOFT = 0.25, 0.9  # shares of the blocks; shading makes a tenth of a sharp picture soft
_LEAST_VOLUME_PEAK = 0.5  # A volume counts as sharp if its PSF keeps more of the light in one voxel.
_VOLUME_ERROR = 0.008  # as for a lens, but a microscope's blur is only roughly Gaussian
_NOT_FOUND = "the image looks blurred, but its PSF could not be found; crop it to a part with clear edges, or give one"
_UNEVEN = "the blur differs over the frame, so no one PSF fits; crop the image to the part that you want sharper"


class PsfEstimate(NamedTuple):
    psf: Array
    description: str
    error: float = 0  # the noise that the estimate's errors amount to, as a fraction of the scene's range
    warning: str = ""


def estimate(
    image: ArrayLike,
    *,
    kind: Literal["auto", "shake", "defocus", "gaussian"] = "auto",
    size: int | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Find the blur of a picture from the picture alone.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. It needs sharp edges in its scene, and the same blur everywhere.
        Of a Dask array, the middle is read at once.
    kind : {"auto", "shake", "defocus", "gaussian"}
        ``"auto"`` tries all three, and takes the one that explains the image best. A volume's blur is taken to be
        Gaussian, with a width of its own along the first axis.
    size : int, optional
        The odd side of the widest PSF to consider. By default it is 63, or a quarter of a small image's side, and is
        doubled in a large image if that proves too small.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"YXS"``, in place of ``channel_axis``. A stack is refused.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        The PSF, with odd sides and a sum of 1. It is a point, such as ``[[1.0]]``, if the image is sharp, flat or under
        48 pixels across, and with either of the warnings.

    Warns
    -----
    ImnoiseWarning
        If the image looks blurred but no PSF was found, or if its blur differs over the frame.

    See Also
    --------
    imnoise.restoration.deblur : Calls this if it is given no PSF.
    from_beads, microscope : Better for microscopes, and for 3-D.

    Notes
    -----
    Shake is found from coarse to fine [1]_, by guessing the scene and solving for the path in turn. The guess comes
    from the trained prior of :func:`~imnoise.restoration.deblur`, under added noise [2]_, and in another search from a
    few sharp edges [3]_. Defocus and Gaussian blur are fitted to the spectrum. The winner is the PSF that fits
    the spectrum best and leaves the least error when it serves to denoise the image. A scene that is soft in itself,
    such as fog, may pass for blurred.

    References
    ----------
    .. [1] S. Cho and S. Lee, "Fast motion deblurring", ACM Transactions on Graphics 28(5), 2009.
    .. [2] T. Pang, H. Zheng, Y. Quan and H. Ji, "Recorrupted-to-recorrupted: unsupervised deep learning for image
           denoising", CVPR 2021.
    .. [3] L. Xu, S. Zheng and J. Jia, "Unnatural L0 sparse representation for natural image deblurring", CVPR 2013.
           :doi:`10.1109/CVPR.2013.147`

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> imnoise.psf.estimate(clean).tolist()
    [[1.0]]
    >>> imnoise.psf.estimate(imnoise.blur(clean, imnoise.psf.disk(4)), kind="defocus").shape
    (9, 9)
    """
    source = Source.check(
        image, mask, axes, channel_axis, workers, keep_order=True, takes_dask=True, prepare=mask_padding
    )
    check_choice("kind", kind, ("auto", "shake", "defocus", "gaussian") if source.ndim == 2 else ("auto", "gaussian"))
    if source.layout.stacked:
        raise ValueError(f"axes={source.layout.letters!r} makes a stack, whose frames may differ in blur; pass one")
    if size is not None:
        size = check_odd("size", size, lowest=3, highest=max(min(source.shape[-2:]) // 2, 3))
    return find_psfs(source, kind, size)[0].psf


def find_psfs(source: Source, kind: str = "auto", size: int | None = None) -> list[PsfEstimate]:
    """Estimate the PSF of each frame, and warn of what went wrong."""
    frames = source.middles(_SAMPLE_SIDES[source.ndim]) if source.is_dask else source.images()
    with one_blas_thread(), progress_span(0, 0):  # This step does not advance the progress bar.
        estimates = [_find_psf(frame, source.workers, kind, size) for frame in frames]
    for message in dict.fromkeys(found.warning for found in estimates if found.warning):
        warnings.warn(message, ImnoiseWarning, stacklevel=3)
    return estimates


def _find_psf(image: Image, workers: int, kind: str, size: int | None) -> PsfEstimate:
    """Estimate the PSF of one frame, from the mean of its channels."""
    point = np.ones([1] * image.ndim)
    colours = np.flatnonzero(zero_for_clean_alpha(image, workers))
    divisor = np.asarray(safe_unit(image.pixels) * len(colours), image.working_dtype)
    plane: Any = sum(image.planes[c] / divisor for c in colours)
    is_small = min(image.shape[-2:]) < _LEAST_IMAGE_SIDE or min(image.shape) < _LEAST_VOLUME_SIDE
    if is_small or not (span := scene_span(Image.of_array(plane, None))):
        return PsfEstimate(point, "no blur that could be judged")
    plane = ((plane - plane.mean()) / span).astype(np.float32)
    if image.valid is not None:
        plane = _without_seams(plane, ~np.logical_and.reduce(image.valid))
    sigma = max(dct_sigma(plane.reshape(-1, *plane.shape[-2:]), workers), 1e-4)
    side = size or min(_DEFAULT_SIZE, min(image.shape[-2:]) // 4 | 1)
    if image.ndim == 3:
        _, psf, description = fit_volume(Periodogram.of(plane, side, sigma**2), side)
        is_sharp = psf.max() > _LEAST_VOLUME_PEAK
        return PsfEstimate(point, "no blur") if is_sharp else PsfEstimate(psf, description, _VOLUME_ERROR)
    white = np.iinfo(image.dtype).max if image.dtype.kind == "u" else np.inf
    shot = Shot(plane, sigma, np.logical_or.reduce([image.planes[c] > _NEAR_WHITE * white for c in colours]))
    choice, softness = choose_psf(_busiest_crop(shot, side), kind, side, workers), soft_share(plane, sigma)
    may_be_wider = choice.is_truncated or (choice.psf.size == 1 and softness > _ALL_SOFT)
    if may_be_wider and size is None and min(image.shape) >= 8 * side:
        wider = choose_psf(_busiest_crop(shot.reduced(0.5), side), kind, side, workers)
        if wider.psf.size > 1:
            psf = trim_zeros(resampled(wider.psf, 2 * max(wider.psf.shape) + 1, 0.5))
            choice = wider._replace(psf=psf, description=f"blur over {max(psf.shape)} pixels")
    return _verdict(choice, softness)


def _without_seams(plane: Array, holes: Array) -> Array:
    """Smooth the plane in and around its holes, whose filling has creases that no blur could have passed."""
    from scipy import ndimage

    shares = ndimage.gaussian_filter(np.float32(ndimage.maximum_filter(holes, 4 * _SEAM_SIGMA + 1)), _SEAM_SIGMA)
    return plane + shares * (ndimage.gaussian_filter(plane, _SEAM_SIGMA) - plane)


def _verdict(choice: Choice, softness: float) -> PsfEstimate:
    if choice.psf.size > 1 and not choice.is_uneven:
        return PsfEstimate(choice.psf, choice.description, choice.error)
    if choice.is_doubted or softness > _ALL_SOFT:
        return PsfEstimate(POINT.copy(), "blur whose PSF could not be found", warning=_NOT_FOUND)
    if choice.is_uneven or softness > _PARTLY_SOFT:
        return PsfEstimate(POINT.copy(), "blur that differs over the frame", warning=_UNEVEN)
    return PsfEstimate(POINT.copy(), choice.description)


def _busiest_crop(shot: Shot, psf_side: int) -> Shot:
    """Return the crop whose edges are strongest in their weakest direction."""
    sides = [min(max(_CROP_SIDE, 6 * psf_side), length) for length in shot.plane.shape]
    crops, masks = (
        sliding_window_view(values, sides)[:: sides[0] // 2, :: sides[1] // 2]
        for values in (shot.plane, shot.saturated)
    )

    def strength(index: tuple[int, ...]) -> float:
        gradient = np.reshape(np.gradient(crops[index][::4, ::4]), (2, -1)).clip(-0.3, 0.3)
        return float(np.linalg.eigvalsh(np.cov(gradient))[0])

    best = max(np.ndindex(crops.shape[:2]), key=strength)
    return Shot(crops[best], shot.sigma, masks[best])
