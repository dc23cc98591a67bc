"""Non-local means: the arguments, and how they map to the kernel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._core.arguments import check_choice, check_flag, check_integer, check_number, check_odd, refuse_unused
from .._core.arrays import Array, extremes, is_lazy
from .._core.image import ChannelAxis, Image
from .._core.lazy import LazyImage, chunk_workers
from .._core.threads import resolve_workers
from .._core.tiles import even_sides
from .._kernels import nlm
from ..identify._blocks import spread_positions
from ..identify._channels import on_noisy_channels, resolve_sigma
from ._nl_means_presets import choose_preset, largest_preset, table_range

_LARGEST_PATCH = {2: 101, 3: 21}
_LARGEST_PCA_PATCH = 1024  # values
_PLAIN_PATCH, _PLAIN_WINDOW = 7, 21
_VARIANCE_RATIO = 0.5


@dataclass(frozen=True)
class Settings:
    patch_size: int
    window_size: int
    h: float
    plain: bool
    patchwise: bool
    preselect: bool
    pca_components: int | None


def nl_means(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    h: float | None = None,
    patch_size: int | None = None,
    window_size: int | None = None,
    mode: Literal["patch", "pixel"] | None = None,
    weighting: Literal["compensated", "plain"] = "compensated",
    preselect: bool = False,
    pca_components: int | None = None,
    preset: Literal["tuned", "buades"] | None = None,
    data_range: float | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    r"""Replace each pixel by a mean of the pixels whose surroundings look like its own.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. A Dask array gives a lazy result.
    sigma : float or sequence of float, optional
        The noise's standard deviation, for all channels or for each. Estimated if left out.
    h : float, optional
        The strength, in the image's units. More is smoother. Compensated weighting wants 0.4 to
        0.8 sigma; plain weighting sums where that one averages, so it wants several sigma.
    patch_size, window_size : int, optional
        The odd sides of the patches compared and of the window searched. The window's radius is cut
        down to the image's size. Time grows with the window's area, and little with the patch.
    mode : {"patch", "pixel"}, optional
        ``"pixel"`` estimates the centre of each patch. ``"patch"``, the default of compensated
        weighting, estimates whole patches and averages them: better, and about 3 times slower.
    weighting : {"compensated", "plain"}
        See the notes.
    preselect : bool
        Leave out the patches whose mean differs by more than 3 standard errors, or whose variance
        by more than a factor of 2, after [3]_. The paper's ratio of means would depend on the offset.
    pca_components : int, optional
        Compare patches on this many principal components. Compensated weighting only.
    preset : {"tuned", "buades"}, optional
        The table from which compensated weighting takes the patch, window and h not given.
        ``"buades"`` is that of [2]_. The default has smaller windows, and is faster and better.
    data_range : float, optional
        What stands for 255 in those tables: by default the range that the scene appears to fill,
        or for ``"buades"`` on an 8-bit image, 255 itself.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Weights and corrections are float32, whatever the dtype.

    Notes
    -----
    With :math:`d` the summed squared difference of two patches of :math:`n` values:

    ``"plain"`` [1]_
        :math:`w = e^{-d/h^2}`. Points outside the image count for nothing. The default patch and
        window are 7 and 21, or 3 and 7 in 3-D.
    ``"compensated"`` [2]_
        :math:`w = e^{-\max(d/n - 2\sigma^2, 0)/h^2}`. Borders are mirrored. Channels of unequal
        sigma are first scaled to their root mean square.

    In both, the centre takes the largest weight of the others. In compensated weighting it takes at
    least :math:`e^{-30}`, so that a pixel like no other stays as it is.

    :ref:`performance` shows what ``preselect`` and ``pca_components`` gain and cost.

    References
    ----------
    .. [1] A. Buades, B. Coll and J.-M. Morel, "A review of image denoising algorithms, with a new
           one", Multiscale Modeling and Simulation 4(2), 2005.
    .. [2] A. Buades, B. Coll and J.-M. Morel, "Non-local means denoising", IPOL 1, 2011.
    .. [3] P. Coupé et al., "An optimized blockwise nonlocal means denoising filter for 3-D magnetic
           resonance images", IEEE Transactions on Medical Imaging 27(4), 2008.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, sigma=25, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.nl_means(noisy)) > 6
    True
    """
    if is_lazy(image):
        options: dict[str, Any] = {
            "h": h,
            "patch_size": patch_size,
            "window_size": window_size,
            "mode": mode,
            "weighting": weighting,
        }
        options |= {
            "preselect": preselect,
            "pca_components": pca_components,
            "preset": preset,
            "data_range": data_range,
        }
        return _lazily(LazyImage.check(image, channel_axis), sigma, options, chunk_workers(workers))
    checked, workers = Image.check(image, channel_axis), resolve_workers(workers)
    plain = check_choice("weighting", weighting, ("compensated", "plain")) == "plain"
    preselect = check_flag("preselect", preselect)
    patchwise = not plain if mode is None else check_choice("mode", mode, ("patch", "pixel")) == "patch"
    h = None if h is None else check_number("h", h)
    if patch_size is not None:
        patch_size = check_odd("patch_size", patch_size, highest=_LARGEST_PATCH[checked.ndim])
    window_size = None if window_size is None else check_odd("window_size", window_size)
    if pca_components is not None:
        pca_components = check_integer("pca_components", pca_components, lowest=1)
    preset_name = "tuned" if preset is None else check_choice("preset", preset, ("tuned", "buades"))
    data_range = None if data_range is None else check_number("data_range", data_range, positive=True)
    if plain:
        unused = {"pca_components": pca_components, "preset": preset, "data_range": data_range}
        refuse_unused("to weighting='plain'", mode="patch" if patchwise else None, **unused)
    elif None not in (h, patch_size, window_size):
        refuse_unused("once h, patch_size and window_size are all given", preset=preset, data_range=data_range)

    if plain and h is not None and not preselect:
        refuse_unused("to weighting='plain' once h is given", sigma=sigma)
        sigmas = resolve_sigma(checked, 1, workers) * h
    else:
        sigmas = resolve_sigma(checked, sigma, workers)
    # An h with no noise anywhere still asks for smoothing.
    strengths = sigmas if sigmas.any() or not h else np.ones(checked.channels)

    def run(part: Image, chosen: Array) -> Image:
        level = _root_mean_square(sigmas[chosen])
        if plain:
            patch, window = (_PLAIN_PATCH, _PLAIN_WINDOW) if part.ndim == 2 else (3, 7)
            h_over_sigma = 0.6 * math.sqrt((patch_size or patch) ** part.ndim * part.channels)
        else:
            _, patch, window, h_over_sigma = choose_preset(preset_name, part, sigmas[chosen], data_range)
        strength = h_over_sigma * level if h is None else h
        settings = Settings(
            patch_size or patch, window_size or window, strength, plain, patchwise, preselect, pca_components
        )
        return _run_kernel(part, sigmas[chosen], settings, workers)

    return on_noisy_channels(checked, strengths, run).result()


def _lazily(lazy: LazyImage, sigma: ArrayLike | None, options: dict[str, Any], workers: int) -> Array:
    run: Callable[..., Array] = partial(nl_means, channel_axis=lazy.channel_axis, workers=workers, **options)
    run(lazy.stand_in(), sigma=sigma)
    refuse_unused(
        "to a Dask array, whose chunks would each get their own basis", pca_components=options["pca_components"]
    )
    plain, given = (
        options["weighting"] == "plain",
        [options[name] is not None for name in ("h", "patch_size", "window_size")],
    )

    def learn(sample: Image) -> dict[str, Any]:
        if plain and given[0] and not options["preselect"]:
            return {}
        sigmas = resolve_sigma(sample, sigma, workers)
        if plain or all(given) or not sigmas.any():
            return {"sigma": sigmas}
        noisy = sample.with_planes(sample.planes[sigmas > 0])
        return {"sigma": sigmas, "data_range": table_range(options["preset"], noisy, options["data_range"]) or 1}

    patch, window = largest_preset(options["preset"], len(lazy.shape)) if not plain else (_PLAIN_PATCH, _PLAIN_WINDOW)
    reach = (options["window_size"] or window) // 2 + (options["patch_size"] or patch) // 2 * 2
    return lazy.map(lambda chunk, learned: run(chunk, **learned), [reach] * len(lazy.shape), lazy.learn(learn))


def _root_mean_square(values: Array) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def _run_kernel(image: Image, sigmas: Array, settings: Settings, workers: int) -> Image:
    level = _root_mean_square(sigmas)
    count = settings.patch_size**image.ndim * image.channels
    if settings.plain:
        # A power of two keeps the distances of integer images exact.
        low, high = extremes(image.array)
        unit = math.ldexp(1, math.frexp(max(settings.h, (high - low) / 2**30))[1])
        scales, bias, divisor = np.full(image.channels, 1 / unit), 0.0, 1
    else:
        unit = max(level, settings.h)
        scales = (level / sigmas if level else np.ones(image.channels)) / unit
        bias, divisor = 2 * (level / unit) ** 2 * (settings.pca_components or count), count
    gain = math.log2(math.e) / max(divisor * (settings.h / unit) ** 2, 1e-12 if not settings.plain else 1e-30)

    patch = settings.patch_size // 2
    reach = tuple(min(settings.window_size // 2, length - 1) for length in image.pixels.shape[1:])
    mean_tolerance = 3 * math.sqrt(2 / count) * level / unit
    result = image.empty_like()
    nlm.denoise(
        image.pixels,
        result.pixels,
        scales=scales,
        patch=(patch if image.ndim == 3 else 0, patch),
        reach=reach,
        plain=settings.plain,
        patchwise=settings.patchwise,
        bias=bias,
        gain=gain,
        basis=_principal_components(image, scales, settings) if settings.pca_components else None,
        preselection=(mean_tolerance, _VARIANCE_RATIO) if settings.preselect else None,
        tile=_tile_shape(image, reach),
        workers=workers,
    )
    return result


def _tile_shape(image: Image, reach: tuple[int, ...]) -> tuple[int, ...]:
    """Tiles of even size, small enough for the cache and large enough beside their margins."""
    largest = (16, 32, 64) if image.ndim == 3 else (1, 64 if image.channels > 1 else 96, 256)
    depth, height, width = even_sides(image.pixels.shape[1:], largest)
    return depth, height, math.ceil(max(width, 2 * reach[2]) / 16) * 16


def _principal_components(image: Image, scales: Array, settings: Settings) -> Array:
    size, count = settings.patch_size, settings.patch_size**image.ndim * image.channels
    if count > _LARGEST_PCA_PATCH:
        raise ValueError(
            f"pca_components takes patches of up to {_LARGEST_PCA_PATCH} values, not {count}; lower patch_size={size}"
        )
    components = check_integer("pca_components", settings.pca_components, lowest=1, highest=count)
    planes = image.planes
    if min(image.shape) < size:
        planes = np.pad(planes, [(0, 0), *((0, max(size - length, 0)) for length in image.shape)], "reflect")
    windows = sliding_window_view(planes, (image.channels, *[size] * image.ndim))[0]
    patches = windows[tuple(spread_positions(windows.shape[: image.ndim], 8192).T)].astype(np.float64)
    patches = ((patches - patches.mean(axis=0)) * scales.reshape(-1, *[1] * image.ndim)).reshape(len(patches), count)
    patches /= max(np.abs(patches).max(), 1)
    vectors = np.linalg.eigh(patches.T @ patches)[1]
    return np.ascontiguousarray(vectors.T[::-1][:components], np.float32)
