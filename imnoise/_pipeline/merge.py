"""Make one clean picture of a burst."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._core import (
    Array,
    ChannelAxis,
    Image,
    Run,
    Source,
    check_integer,
    is_automatic,
    resolve_channel_axis,
    wrap_like_xarray,
    xarray_axes,
)
from .._noise.measure import mask_padding, safe_unit
from .._noise.model import NoiseModel
from .job import Job, warn_of
from .report import DenoiseReport

_PLAINLY_SHARPER = 1.15  # The middle frame overlaps the others most, so it gives way only to one this much sharper.
_JUDGED_SIDE = 768  # Sharpness is judged on so many pixels across the middle.


def merge(
    frames: ArrayLike,
    reference: int | None = None,
    *,
    sigma: ArrayLike | None = None,
    noise: NoiseModel | str | ArrayLike | None = None,
    quality: Literal["auto", "best", "fast"] = "auto",
    strength: float = 1,
    mosaic: bool | Literal["auto"] = "auto",
    dtype: DTypeLike | None = None,
    return_report: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array | tuple[Array, DenoiseReport]:
    """Align the frames of a burst, average them where they agree, and remove the noise that is left.

    Parameters
    ----------
    frames : array_like
        Pictures of one scene, with one shape and one exposure, as a list or along the first axis. They may be grey,
        in colour or raw mosaics, and the camera and the subject may move.
    reference : int, optional
        The index of the frame whose view and moment the result shows. By default it is the middle one, unless another
        is plainly sharper.
    sigma : float or array_like, optional
        The deviation of white additive noise in one frame, if you know it.
    noise : NoiseModel or str, optional
        What you know of the noise in one frame, as for :func:`denoise`.
    quality : {"auto", "best", "fast"}
        That of the network which removes what is left.
    strength : float
        As for :func:`denoise`.
    mosaic : "auto" or bool
        Whether the frames are a raw sensor's 2x2 pattern of colours. The result is then one too.
    dtype : dtype, optional
        The dtype of the result. Ask for floats to keep the fractions that many frames reveal.
    return_report : bool
        Also return a :class:`DenoiseReport`, whose first step names the reference.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis of ``frames``, such as ``"YXT"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        The axis of the colours within one frame. See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    merged : ndarray
        Of one frame's shape, and its dtype unless you name another.
    report : DenoiseReport
        Only if ``return_report`` is true.

    See Also
    --------
    denoise : With ``axes="TYX"``, does this for every frame of a film.

    Notes
    -----
    Where the other frames show something else, the result is that of the reference alone, so nothing leaves a ghost.
    That includes frames of another exposure: this makes no picture of high dynamic range. See :ref:`films`.

    Examples
    --------
    >>> import imnoise
    >>> scene = imnoise.data.dead_leaves((136, 136))
    >>> views = [scene[shift : shift + 128, 8 - shift : 136 - shift] for shift in range(8)]
    >>> burst = [imnoise.add_noise(view, sigma=20, rng=seed) for seed, view in enumerate(views)]
    >>> merged, alone = imnoise.merge(burst, 3), imnoise.denoise(burst[3])
    >>> imnoise.metrics.psnr(views[3], merged) > imnoise.metrics.psnr(views[3], alone) + 3
    True
    """
    if isinstance(frames, list | tuple) and len(shapes := set(map(np.shape, frames))) > 1:
        raise ValueError(f"frames must all have one shape, not {' and '.join(map(str, sorted(shapes)))}; crop them")
    if axes is None and not (is_automatic(channel_axis) and xarray_axes(frames)):
        axes, channel_axis = _letters(np.shape(frames), channel_axis), "auto"
    source = Source.check(frames, mask, axes, channel_axis, workers, prepare=mask_padding, name="frames")
    _require_one_axis_of_time(source)
    count = len(source.indices)
    if reference is None:
        reference = sharpest_frame(source.arrays.values, source.layout.letters, source.arrays.mask)
    reference = check_integer("reference", reference, lowest=-count, highest=count - 1) % count
    job = Job.check(
        source,
        sigma=sigma,
        noise=noise,
        quality=quality,
        strength=strength,
        mosaic=mosaic,
        dtype=dtype,
        return_report=return_report,
    )
    reports: dict[int, DenoiseReport] = {}
    run = Run(range(count), slice(reference, reference + 1), 0, "T")
    (merged,) = source.filter_run(run, partial(job.merging(count).treat, reports=reports))
    report, within = reports[reference], source.layout.within_frame
    warn_of([report.audit], stacklevel=2)
    merged = merged.transpose(np.argsort(within))
    merged = wrap_like_xarray(frames, merged, source.layout.stacked[0])
    steps = (f"took frame {reference} as the reference", *report.steps)
    return (merged, replace(report, steps=steps)) if return_report else merged


def _require_one_axis_of_time(source: Source) -> None:
    letters = source.layout.letters or ""
    if len(source.layout.stacked) != 1 or "C" in letters:
        raise ValueError(f"frames must have one axis T, and S for any colours, but its axes are {letters}")


def _letters(shape: tuple[int, ...], channel_axis: ChannelAxis) -> str:
    channel = resolve_channel_axis(shape[1:], channel_axis)
    spatial = len(shape) - 1 - (channel is not None)
    is_one_picture = len(shape) == 3 and resolve_channel_axis(shape, "auto") is not None
    if spatial not in (2, 3) or is_one_picture:
        raise ValueError(f"frames must be a list of pictures, or have them along its first axis, not the shape {shape}")
    letters = "ZYX"[-spatial:]
    return f"T{letters}" if channel is None else f"T{letters[:channel]}S{letters[channel:]}"


def sharpest_frame(frames: Array, axes: str | None, mask: Array | None = None) -> int:
    """Return the index of the frame that is plainly the sharpest, or else of the middle one."""
    source = Source.check(frames, mask, axes, "auto")
    _require_one_axis_of_time(source)
    sharpness = np.array(list(map(_sharpness, source.images())))
    middle = len(sharpness) // 2
    return int(sharpness.argmax()) if sharpness.max() > _PLAINLY_SHARPER * abs(sharpness[middle]) else middle


def _sharpness(frame: Image) -> float:
    """Return the mean squared slope over the variance. Multiplying slopes that lie side by side leaves out noise."""
    cuts = (slice(max(side - _JUDGED_SIDE, 0) // 2, (side + _JUDGED_SIDE) // 2) for side in frame.shape[-2:])
    crop = frame.pixels[:3, frame.pixels.shape[1] // 2, *cuts]
    plane = (crop / np.float64(safe_unit(crop))).sum(axis=0)
    if min(plane.shape) <= 2 or not plane.var():
        return 0
    down, along = plane[2:] - plane[:-2], plane[:, 2:] - plane[:, :-2]  # Steps of two keep to one colour of a mosaic.
    return float(np.mean(down[:, 2:] * down[:, :-2]) + np.mean(along[2:] * along[:-2])) / plane.var()
