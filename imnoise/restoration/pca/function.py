"""Denoising by what many bands or frames have in common."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..._core import Array, ChannelAxis, Image, Run, Source, cast, check_flag, check_integer, is_automatic, xarray_axes
from ..._noise.measure import (
    as_channels,
    on_noisy_channels,
    regress_on_other_rows,
    runs_of_frames,
    safe_unit,
    sample_values,
    valid_part,
)
from .windows import blind_gains, filter_components, optimal_gains, window_for

_FEWEST_MEMBERS = 2
_PIXELS_TO_REGRESS = 1 << 14  # sampled from each member to estimate its sigma


def low_rank(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    size: int | None = None,
    return_maps: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array | tuple[Array, Array, Array]:
    """Denoise many bands, frames or diffusion directions by what they have in common.

    In each small window, a few principal components hold the scene, and the rest hold only noise. The latter are found
    by the Marchenko-Pastur law [1]_ and dropped, and the others are shrunk [2]_. Nothing is blurred in space.

    Parameters
    ----------
    image : array_like
        A series of 2-D or 3-D images. It runs along the channels or, with ``axes``, along the longest of T, C and Q.
    sigma : float or array_like, optional
        The deviation of white noise: for all channels, for each, or as a map by pixel. If it is left out, it is
        estimated for each member of the series, and then again in each window.
    size : int, optional
        The window's side. By default a window has twice as many pixels as the series has members, and at least 128.
    return_maps : bool
        Also return the rank and the noise, by place.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        Here ``"auto"`` is the last axis, however long that is.
    workers : int, optional
        The number of threads.

    Returns
    -------
    denoised : ndarray
        Of the image's shape and dtype.
    rank : ndarray of float32
        Only if ``return_maps`` is true: the number of components that were kept, averaged over the windows that hold
        each pixel. A window's mean is not counted. It has the image's axes but for those of the series and its colours.
    sigma : ndarray of float64
        Likewise, the deviation of the noise that the windows show, as the root mean square over the members.

    See Also
    --------
    imnoise.denoise : Combines this with a spatial denoiser, and takes noise that is not white or not even.

    Notes
    -----
    The more members there are, the more is gained. Under ten, a spatial denoiser often does better.

    What only one member shows, such as a flash, is a component of its own. It is kept whole if the sum of its squares
    in a window is well over ``sigma**2 * sqrt(members * pixels)``. A smaller ``size`` keeps fainter ones.

    Windows overlap by half. A stack of over 256 frames, or of very large ones, is taken in shorter runs.

    References
    ----------
    .. [1] J. Veraart et al., "Denoising of diffusion MRI using random matrix theory", NeuroImage 142, 2016.
    .. [2] M. Gavish and D. L. Donoho, "Optimal shrinkage of singular values", IEEE Transactions on Information Theory
           63(4), 2017. :doi:`10.1109/TIT.2017.2653801`

    Examples
    --------
    >>> import numpy as np
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves((64, 64))[..., None] * np.linspace(0.5, 1, 40)
    >>> noisy = imnoise.add_noise(clean, sigma=10, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.low_rank(noisy)) > 12
    True
    """
    if axes is None and is_automatic(channel_axis) and xarray_axes(image) is None and np.ndim(image) > 2:
        channel_axis = -1
    source = Source.check(image, mask, axes, channel_axis, workers).with_sigma(sigma)
    size = size if size is None else check_integer("size", size, lowest=2)
    runs = runs_of_frames(source, _FEWEST_MEMBERS, context=0)
    if len(runs[0].numbers) * source.layout.channels < _FEWEST_MEMBERS:
        raise ValueError(
            f"image must be a series of bands or frames, but shape {source.layout.shape} is one image; "
            "name the series' axis with channel_axis or axes"
        )
    check_flag("return_maps", return_maps)
    layout, axis = source.layout, runs[0].axis
    kept = [a for index, a in enumerate(layout.stacked) if index != axis] + list(layout.space)
    maps = np.zeros((2, *layout.lengths(kept))) if return_maps else None

    def filter_run(frames: list[Image], run: Run) -> list[Image]:
        results, rank_and_sigma = _filter_frames(frames, size, source.workers)
        if maps is not None:
            line = [index for index in run.index_in(layout.stack_shape) if isinstance(index, int)]
            share = 1 if axis is None else len(frames) / layout.stack_shape[axis]
            for values, found in zip(maps, rank_and_sigma, strict=True):
                values[*line] += share * found
        return results

    result = source.filter_runs(runs, filter_run)
    if maps is None:
        return result
    rank, sigmas = (values.transpose(np.argsort(kept)) for values in maps)
    return result, rank.astype(np.float32), sigmas


def _filter_frames(frames: list[Image], size: int | None, workers: int) -> tuple[list[Image], Array]:
    """Denoise a run of frames, and map its rank and sigma. Each channel of each frame is a member of the series."""
    series, is_blind = as_channels(frames), frames[0].sigma is None
    given = (np.broadcast_to(frame.sigma, frame.channels) for frame in frames)  # type: ignore[arg-type]
    sigmas = _member_sigmas(series) if is_blind else np.concatenate(list(given))
    maps = [frame.sigma_map for frame in frames for _ in range(frame.channels)]
    rank_and_sigma = np.zeros((2, *series.shape))

    def run(part: Image, chosen: list[int]) -> Image:
        if len(chosen) < _FEWEST_MEMBERS:
            return part.copy()
        levels = sigmas[chosen].reshape(-1, 1, 1, 1)
        if maps[0] is not None:
            levels = levels * part.as_pixels(np.stack([maps[c] for c in chosen]))  # type: ignore[misc]
        means = part.pixels.mean(axis=(1, 2, 3), dtype=np.float64, keepdims=True)
        scaled = np.zeros(part.pixels.shape, part.working_dtype)
        np.divide(part.pixels - means, levels, out=scaled, where=levels > 0)
        shape = scaled.shape[1:]
        window = tuple(min(size, n) for n in shape) if size else window_for(len(chosen), shape)
        filtered = filter_components(scaled[:, None], window, blind_gains if is_blind else optimal_gains, workers)
        unit = safe_unit(levels)
        typical = unit * np.sqrt(np.mean((levels / unit) ** 2, axis=0))
        rank_and_sigma.reshape(2, *shape)[:] = filtered.ranks, typical * np.sqrt(filtered.variances)
        result = part.empty_like()
        for c, target in enumerate(result.pixels):
            target[...] = cast(part.pixels[c] + (filtered.values[c, 0] - scaled[c]) * levels[c], target.dtype)
        return result

    results = np.split(on_noisy_channels(series, sigmas, run).planes, len(frames))
    return [frame.with_planes(planes) for frame, planes in zip(frames, results, strict=True)], rank_and_sigma


def _member_sigmas(series: Image) -> Array:
    """Estimate each member's sigma from its finest differences, and from what the other members cannot predict.

    Detail raises both estimates, so the lesser is the nearer.
    """
    pixels = valid_part(series).pixels
    sides = [min(2, length) for length in pixels.shape[2:]]
    windows = sliding_window_view(pixels, sides, (2, 3))
    samples = [sample_values(member, _PIXELS_TO_REGRESS, axes=3) for member in windows]
    unit = safe_unit(pixels)
    values = np.array(samples) / np.float64(unit)
    signs = np.array([[1, -1], [-1, 1]])[: sides[0], : sides[1]]
    sigmas = np.std(np.tensordot(values, signs, 2), axis=1) / signs.size**0.5
    rows = values[..., 0, 0] - values[..., 0, 0].mean(axis=1, keepdims=True)
    if regression := regress_on_other_rows(rows, rows.shape[1]):
        residual, inflation = regression
        sigmas = np.minimum(sigmas, np.std(residual @ rows, axis=1) / inflation)
    return unit * sigmas
