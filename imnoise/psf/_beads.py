"""The measurement of a PSF from images of beads."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_window, clip_below_keeping_sum
from .._noise.measure import MAD_OF_GAUSSIAN, measure_clipping, safe_unit, sample_values

_DETECTION_SIGMAS = 8  # A bead must rise this many standard deviations above the smoothed noise.
_FAINTEST_BEAD = 0.2  # as a fraction of the brightest
_DEFAULT_SIZE_IN_FWHM = 4  # full widths at half maximum
_CLUMP_FLUX = 1.6  # A bead with this many times the median flux is taken for two that touch.
_MOST_BEADS = 500
_BEADS_FOR_WIDTH = 20  # The default size is measured on this many of the brightest.
_LEAST_VALID = 0.98  # as a fraction of the pixels in a bead's window


def from_beads(
    image: ArrayLike,
    *,
    size: int | Sequence[int] | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Measure a PSF on beads or stars that are too small to resolve.

    Each one has its background taken off and is centred to a fraction of a pixel, and they are averaged.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image of one or more beads. Its channels are added up, so pass one at a time if they differ.
    size : int or sequence of int, optional
        The PSF's odd side, for all axes or for each. By default it is four times the bead's width at half its peak, as
        far as that fits in the image. Give more for a widefield microscope, whose light spreads far out of focus.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"ZYX"``, in place of ``channel_axis``. A stack is refused.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        The PSF, with no negative value, a sum of 1, and its peak at ``shape // 2``. It has the image's spacing.

    See Also
    --------
    microscope : A PSF from the optics, if you have no beads.

    Notes
    -----
    Beads are left out if they are saturated, lie too near another or the border, or are so bright that they must be
    clumps. Hot pixels are not taken for beads.

    Examples
    --------
    >>> import numpy as np
    >>> import imnoise
    >>> points = np.zeros((96, 96))
    >>> points[16::32, 16::32] = 20_000
    >>> beads = imnoise.add_noise(imnoise.blur(points, imnoise.psf.gaussian(2)) + 100, "poisson", rng=0)
    >>> measured = imnoise.psf.from_beads(beads, size=17)
    >>> bool(np.abs(measured - imnoise.psf.gaussian(2)).max() < 0.002)
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    if source.layout.stacked:
        raise ValueError(f"axes={source.layout.letters!r} makes a stack; pass one picture or volume of it")
    sides = None if size is None else check_window("size", size, source.ndim, highest=max(source.shape))
    return source.measure(lambda frame: _average_beads(frame, sides))


def _average_beads(image: Image, sides: Sequence[int] | None) -> Array:
    from scipy import ndimage

    light = image.planes.sum(axis=0, dtype=np.float64) / safe_unit(image.pixels)
    light -= np.median(sample_values(light))
    # The opening takes away hot pixels, which have no width.
    smooth = ndimage.gaussian_filter(ndimage.grey_opening(light, (1,) * (light.ndim - 2) + (2, 2)), 1)
    smooth -= np.median(sample_values(smooth))
    noise = np.median(np.abs(sample_values(smooth))) / MAD_OF_GAUSSIAN
    if smooth.max() <= _DETECTION_SIGMAS * noise:
        raise ValueError("image shows no bead that stands clear of its noise; pass bright beads on a dark ground")
    peaks = _find_peaks(smooth, max(_DETECTION_SIGMAS * noise, _FAINTEST_BEAD * smooth.max()))
    room = np.minimum(peaks, np.array(light.shape) - 1 - peaks)
    if sides is None:
        widths = np.median([_full_widths(smooth, peak) for peak in peaks[:_BEADS_FOR_WIDTH]], axis=0)
        reach = np.minimum(np.ceil(_DEFAULT_SIZE_IN_FWHM * widths / 2), room.max(axis=0)).astype(int)
    else:
        reach = np.array(sides) // 2
    neighbours = (np.abs(peaks[:, None] - peaks) <= reach).all(axis=2).sum(axis=1) - 1
    highest = np.inf if image.dtype.kind == "f" else np.iinfo(image.dtype).max
    ceilings = [
        min(measure_clipping(volume)[1], highest) if volume.min() < volume.max() else np.inf for volume in image.pixels
    ]
    beads = []
    for peak in peaks[(room >= reach).all(axis=1) & (neighbours == 0)]:
        window = tuple(slice(at - r, at + r + 1) for at, r in zip(peak, reach, strict=True))
        is_valid = image.valid is None or image.valid[:, *window].mean() > _LEAST_VALID
        saturated_counts = (
            np.count_nonzero(plane[window] >= ceiling) for plane, ceiling in zip(image.planes, ceilings, strict=True)
        )
        if is_valid and max(saturated_counts) < 2:
            beads.append(_centred_bead(light, window))
    if not beads:
        raise ValueError(
            f"none of the {len(peaks)} beads found is unsaturated and has room for a PSF of shape "
            f"{tuple((2 * reach + 1).tolist())}; give a smaller size, or pass sparser beads"
        )
    fluxes = np.sum(beads, axis=tuple(range(1, light.ndim + 1)))
    mean = np.mean(np.array(beads)[fluxes <= max(_CLUMP_FLUX * np.median(fluxes), fluxes.min())], axis=0)
    psf = clip_below_keeping_sum(mean[None], 0)[0]
    if psf.sum() <= 0:
        raise ValueError("the beads hold no light above the background around them; give a larger size")
    return psf / psf.sum()


def _find_peaks(smooth: Array, threshold: float) -> Array:
    """Return the position of the maximum of each region above the threshold, the brightest first."""
    from scipy import ndimage

    labels, count = ndimage.label(smooth > threshold)
    peaks = np.array(ndimage.maximum_position(smooth, labels, range(1, count + 1)))
    return peaks[np.argsort(-smooth[*peaks.T], kind="stable")[:_MOST_BEADS]]


def _full_widths(smooth: Array, peak: Array) -> list[int]:
    """Return a bead's full width at half maximum along each axis, in pixels."""
    widths = []
    for axis, at in enumerate(peak):
        line = smooth[*peak[:axis], :, *peak[axis + 1 :]]
        below = np.flatnonzero(np.pad(line, 1) < line[at] / 2) - 1
        widths.append(int(below[below > at].min() - below[below < at].max() - 1))
    return widths


def _centred_bead(light: Array, window: tuple[slice, ...]) -> Array:
    """Return the window less its background, shifted so that the centroid of its bright part is in the middle."""
    from scipy import ndimage

    bead = light[window]
    lateral_axes = range(bead.ndim - 2, bead.ndim)
    bead = bead - np.median(np.concatenate([bead.take([0, -1], axis).ravel() for axis in lateral_axes]))
    smooth = ndimage.gaussian_filter(bead, 0.7)
    middle = np.array(bead.shape) // 2
    core = np.maximum(smooth - smooth[*middle] / 2, 0)
    labels = ndimage.label(core)[0]
    core = core * (labels == labels[*middle])
    return ndimage.shift(bead, middle - ndimage.center_of_mass(core), mode="nearest") if core.any() else bead
