"""Run an engine on stabilised channels: alone, as a raw mosaic, or as a series that shows one scene."""

import math
from collections import deque
from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core import Array, Image, correlate_in_zeros, gaussian_taps, progress_span, track_progress
from .._noise.measure import MIN_SERIES_LENGTH, join_mosaic, split_mosaic, spread_positions
from .._noise.spectrum import BLOCK_SIDE
from .._noise.stabilize import stabilize
from ..restoration.engine import Engine, GaussianNoise
from ..restoration.pca import fit_of_windows, shared_part, window_for
from .colours import Run, run_on_colours, run_on_uneven_colours
from .plan import ChannelGroup
from .scales import run_at_scales

_LEAST_SHARE = 0.002  # of the noise's variance; an engine that is given a sigma of 0 would copy its input
_FEWEST_WINDOWS, _MEMBER_WINDOWS = 48, 4096  # So many, in each member and in all, tell how well a low rank fits.
_COST_OF_MISSING = 8  # An engine removes most of the noise that is left, but cannot bring back the scene that is lost.
_ALIKE = 0.35  # Two results that differ by under this many deviations differ by leftover noise, and not by detail.
_JOINED_TIME = 0.8  # as a share of the time for a mosaic
_PLANES = {"RGGB": (0, 1, 2, 3), "BGGR": (3, 1, 2, 0), "GRBG": (1, 0, 3, 2), "GBRG": (2, 0, 3, 1)}  # red, greens, blue


def smooth_alone(engine: Engine, stable: Image, part: ChannelGroup, workers: int) -> Image:
    """Denoise one stabilised part, without the help of others."""
    run = partial(run_at_scales, engine, workers=workers, buries_scene=part.buries_scene)
    if (typical := part.uneven_deviations()) is not None:
        return run_on_uneven_colours(run, stable, part.noise, typical)
    if not part.mosaic:
        return run_on_colours(run, stable, part.noise, part.covariance)
    if not engine.takes_mosaic or part.noise.autocovariance is not None:  # a spectrum is that of each plane
        return smooth_as_colours(run, stable, part.noise, part.mosaic)
    if engine.for_mosaics is None:
        return smooth_joined(run, stable, part.noise)
    thorough = partial(run_at_scales, engine.for_mosaics(), workers=workers, buries_scene=part.buries_scene)
    with progress_span(0, _JOINED_TIME):
        joined = smooth_joined(thorough, stable.as_floats(), part.noise)
    with progress_span(_JOINED_TIME, 1):
        return _mean_where_alike(joined, smooth_as_colours(run, stable, part.noise, part.mosaic), part)


def _mean_where_alike(joined: Image, as_colours: Image, part: ChannelGroup) -> Image:
    """Average two results for a mosaic. Where they differ there is fine detail, which only the joined one keeps."""
    difference = as_colours.pixels - joined.pixels
    scale = np.maximum(_ALIKE * _deviations(part), np.finfo(difference.dtype).tiny).astype(difference.dtype)
    unlike = correlate_in_zeros(np.mean((difference / scale) ** 2, axis=0), [gaussian_taps(1.5, 3)] * 2)
    return joined.with_planes((joined.pixels + difference / (2 + 2 * unlike**2)).reshape(joined.planes.shape))


def may_be_a_series(parts: list[ChannelGroup]) -> bool:
    """Return whether the parts are enough, and alike in form, for ``smooth_together``."""
    return (
        len(parts) >= MIN_SERIES_LENGTH
        and len({(part.image.planes.shape, part.mosaic) for part in parts}) == 1
        and all(part.image.sigma_map is None or part.image.sigma_map.min() > 0 for part in parts)
    )


def cost_of_series(parts: list[ChannelGroup], workers: int) -> float:
    """Return the share of the noise's variance that ``smooth_together`` would leave, plus a cost for lost scene."""
    shape = parts[0].image.pixels.shape[1:]
    window = window_for(len(parts), shape)
    count = max(_MEMBER_WINDOWS // len(parts), _FEWEST_WINDOWS)
    corners = spread_positions(tuple(n - side + 1 for n, side in zip(shape, window, strict=True)), count).T

    def windows(pixels: Array) -> Array:
        return sliding_window_view(pixels, window, (1, 2, 3))[:, *corners].reshape(len(pixels), corners.shape[1], -1)

    members = [
        stabilize(Image.of_planes(windows(part.image.pixels)), part.stabilizers, workers).planes
        / windows(np.broadcast_to(_deviations(part), part.image.pixels.shape))
        for part in parts
    ]
    by_window = np.transpose(members, (2, 0, 1, 3)).reshape(corners.shape[1], len(parts), -1, *window)
    ranks, (in_time, *in_space) = fit_of_windows(by_window, max(map(_correlation_area, parts)))
    if (autocovariance := parts[0].noise.autocovariance) is not None:
        nearest = autocovariance.mean(axis=0)[BLOCK_SIDE - 1 :, BLOCK_SIDE - 1 :]
        in_space = [in_space[0] - nearest[1, 0] / nearest[0, 0], in_space[1] - nearest[0, 1] / nearest[0, 0]]
    # Motion lasts from frame to frame. A spark does not, but it is wide both ways, unlike the noise of a scan.
    chance = (len(parts) * min(count * math.prod(window), math.prod(shape))) ** -0.5
    missed = max(in_time, min(in_space), chance) - chance
    # The busy places count for more, since that is where the errors are.
    return float(np.sum(ranks**2) / ranks.sum() / len(parts) + _COST_OF_MISSING * missed)


def smooth_together(
    engine: Engine, parts: list[ChannelGroup], fixed: float, workers: int
) -> Generator[tuple[Image, Image], None, None]:
    """Yield each part's stabilised image and its denoised one.

    What the series shares and the rest are denoised apart, and added. What is shared holds little of the noise. The
    rest is nearly all noise, but may hold a flash. ``fixed`` is the share of the noise that all parts have in common.
    """
    series = np.empty((len(parts), *parts[0].image.pixels.shape), parts[0].image.working_dtype)
    stables = deque(part.stabilized(workers) for part in parts)  # Each is let go once it has been yielded.
    means = [stable.pixels.mean(axis=(1, 2, 3), dtype=np.float64, keepdims=True) for stable in stables]
    for index, part in enumerate(parts):
        series[index] = (stables[index].pixels - means[index]) / _deviations(part)
    with progress_span(0, 0):
        common, shares = shared_part(series, max(map(_correlation_area, parts)), workers)
    shares += fixed * (1 - shares)

    for index, part in enumerate(track_progress(parts)):
        deviations, image = _deviations(part), part.image
        components = (common[index], shares[index]), (series[index] - common[index], 1 - shares[index])
        total = means[index].astype(series.dtype)
        for values, share in track_progress(components):
            sigma_map = np.sqrt(np.maximum(share, _LEAST_SHARE)).reshape(image.shape)
            component = replace(
                Image.of_planes((values * deviations).astype(series.dtype).reshape(image.planes.shape)),
                sigma_map=sigma_map if image.sigma_map is None else sigma_map * image.sigma_map,
            )
            total = total + smooth_alone(engine, component, part, workers).pixels
        yield stables.popleft(), image.with_planes(total.reshape(image.planes.shape))


def _deviations(part: ChannelGroup) -> Array:
    deviations = part.deviations.reshape(-1, 1, 1, 1)
    return deviations if part.image.sigma_map is None else deviations * part.image.as_pixels(part.image.sigma_map)


def _correlation_area(part: ChannelGroup) -> float:
    """Return the sum of the squared correlations. Colours with coarse noise may share it, so they count as one."""
    if part.noise.autocovariance is None:
        return 1
    mean = part.noise.autocovariance.mean(axis=0)
    return part.image.channels * float(np.sum(mean**2) / mean.max() ** 2)


def smooth_joined(run: Run, planes: Image, noise: GaussianNoise) -> Image:
    """Denoise a mosaic as one picture, in which detail that the colours share keeps its full resolution."""
    *others, height, width = planes.shape
    template = Image.of_planes(np.broadcast_to(planes.array.dtype.type(0), (1, *others, 2 * height, 2 * width)))
    sigma_map = None if planes.sigma_map is None else planes.sigma_map.repeat(2, -1).repeat(2, -2)
    joined = replace(join_mosaic(planes, template), sigma_map=sigma_map)
    return split_mosaic(run(joined, noise._replace(sigmas=noise.sigmas[:1])))


def smooth_as_colours(run: Run, planes: Image, noise: GaussianNoise, pattern: str) -> Image:
    """Denoise a mosaic as two colour pictures of half the size, one with each green."""
    red, *greens, blue = _PLANES[pattern]
    floats = planes.as_floats()
    result = np.zeros_like(floats.planes)
    spectrum = None if noise.autocovariance is None else noise.autocovariance[:1]
    for green in track_progress(greens):
        chosen = [red, green, blue]
        picture = replace(Image.of_planes(floats.planes[chosen]), sigma_map=planes.sigma_map)
        result[chosen] += run(picture, noise._replace(sigmas=noise.sigmas[chosen], autocovariance=spectrum)).planes
    result[[red, blue]] /= 2
    return planes.with_planes(result)
