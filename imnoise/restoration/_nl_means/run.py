"""The settings of NL-means, and the call to its kernel."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image, check_integer, even_tile_shape, min_max
from ..._kernels import nlm
from ..._noise.measure import spread_positions
from ..._noise.model import relative_variances, typical_sigma

_LARGEST_PCA_PATCH = 1024  # values
_PCA_SAMPLE = 8192  # patches from which the principal components are found
_MEAN_TOLERANCE = 3  # standard errors by which preselection lets the means of two patches differ
_VARIANCE_RATIO = 0.5  # the least that preselection allows between two patches
_SMOOTHED_NOISE_FACTOR = 1.1  # raises the sigma of smoothed patches, whose distances vary more


@dataclass(frozen=True)
class Settings:
    patch_size: int
    window_size: int
    h: float | None  # None makes it follow sigma
    h_over_sigma: float
    plain: bool = False
    patchwise: bool = True
    preselect: bool = False
    pca_components: int | None = None
    smoothing: float = 0  # the outer taps of a blur, under which patches are compared


def root_mean_square(values: Array) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def run_nl_means(image: Image, sigmas: Array, settings: Settings, workers: int) -> Image:
    sigmas = sigmas * typical_sigma(image.sigma_map)
    level = root_mean_square(sigmas)
    compared_level = level
    if tap := settings.smoothing:
        # The blur (tap, 1 - 2 * tap, tap) along two axes scales the deviation by the sum of the squared taps.
        compared_level *= _SMOOTHED_NOISE_FACTOR * (1 - 4 * tap + 6 * tap**2)
    h = settings.h_over_sigma * compared_level if settings.h is None else settings.h
    count = settings.patch_size**image.ndim * image.channels
    if settings.plain:
        # A power of two keeps the distances of integer images exact.
        low, high = min_max(image.array)
        unit = math.ldexp(1, math.frexp(max(h, (high - low) / 2**30))[1])
        scales, bias, divisor = np.full(image.channels, 1 / unit), 0.0, 1
    else:
        unit = max(level, h)
        scales = (level / sigmas if level else np.ones(image.channels)) / unit
        bias, divisor = 2 * (compared_level / unit) ** 2 * (settings.pca_components or count), count
    gain = math.log2(math.e) / max(divisor * (h / unit) ** 2, 1e-30 if settings.plain else 1e-12)

    patch = settings.patch_size // 2
    reach = tuple(min(settings.window_size // 2, length - 1) for length in image.pixels.shape[1:])
    mean_tolerance = _MEAN_TOLERANCE * math.sqrt(2 / count) * level / unit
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
        levels=relative_variances(image, (1, *[settings.patch_size] * image.ndim)[-3:]),
        h_follows_levels=settings.h is None,
        basis=_principal_components(image, scales, settings) if settings.pca_components else None,
        smoothing=settings.smoothing,
        preselection=(mean_tolerance, _VARIANCE_RATIO) if settings.preselect else None,
        tile=_tile_shape(image, reach, settings.patchwise),
        workers=workers,
    )
    return result


def _tile_shape(image: Image, reach: tuple[int, ...], patchwise: bool) -> tuple[int, ...]:
    """Return a shape that divides the image evenly, fits the cache and is large beside its margins."""
    # Patch mode sweeps a tile for every offset. Pixel mode goes down it once, so tall ones cost it only parallelism.
    if patchwise:
        rows = 64 if image.channels > 1 else 96
    elif math.prod(image.shape) > 1 << 20:
        rows = 256
    else:
        rows = 128
    largest = (16, 32, 64) if image.ndim == 3 else (1, rows, 256)
    depth, height, width = even_tile_shape(image.pixels.shape[1:], largest)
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
    corners = spread_positions(windows.shape[: image.ndim], _PCA_SAMPLE)
    if image.valid is not None and (valid := image.valid[:, *corners.T].all(axis=0)).any():
        corners = corners[valid]
    patches = windows[*corners.T].astype(np.float64)
    patches = ((patches - patches.mean(axis=0)) * scales.reshape(-1, *[1] * image.ndim)).reshape(len(patches), count)
    patches /= max(np.abs(patches).max(), 1)
    vectors = np.linalg.eigh(patches.T @ patches)[1]
    return np.ascontiguousarray(vectors.T[::-1][:components], np.float32)
