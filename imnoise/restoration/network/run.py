"""The network as an engine, with its passes over an image."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._core import Array, Image, cast, progress_span, track_progress
from ..._network import Program, run_program, shipped_program
from ..._noise.spectrum import WHITE_AUTOCOVARIANCE
from .._bm3d import BM3D_ENGINES
from ..engine import Engine, GaussianNoise
from .inputs import bm3d_pilot, noise_condition, with_unit_variance

_COLOUR_WEIGHTS = {"best": "colour.npz", "auto": "colour_unguided.npz", "fast": "light.npz"}
_PARTNER_WINDOW = 21  # At quarter size, this spans more than the network sees at full size.
_REACH = 64  # pixels; what lies further off no longer shows in the result

# Each pass leaves out this many rows and columns, so that its cells lie elsewhere. Every second pass is also
# transposed, and has red and blue swapped.
_SHIFTS = (0, 0), (3, 3), (2, 5), (5, 2)
MOST_PASSES = len(_SHIFTS)


def denoiser_program(channels: int, quality: str) -> Program:
    """Return the network of a quality. Grey has one for all."""
    return shipped_program(__package__, "grey.npz" if channels == 1 else _COLOUR_WEIGHTS[quality])


def run_cnn(image: Image, noise: GaussianNoise, workers: int, quality: str, passes: int = 1) -> Image:
    noise = with_unit_variance(noise)
    if image.channels not in (1, 3):
        return channel_by_channel(image, noise, partial(run_cnn, workers=workers, quality=quality, passes=passes))
    program = denoiser_program(image.channels, quality)
    pilot, pilot_time = None, 0.0
    if quality == "best":
        pilot_time = 1 / (1 + passes)  # as a share of the whole
        with progress_span(0, pilot_time):
            pilot = bm3d_pilot(image, noise, workers)
    with progress_span(pilot_time, 1):
        if passes == 1 or min(image.pixels.shape[2:]) < program.grid:
            return run_network(program, image, pilot, noise, workers)
        return _mean_of_passes(program, image, pilot, noise, workers, passes)


def channel_by_channel(image: Image, noise: GaussianNoise, run: Callable[[Image, GaussianNoise], Image]) -> Image:
    autocovariance = noise.autocovariance.mean(axis=0, keepdims=True)  # type: ignore[union-attr]
    result = image.empty_like()
    for c in track_progress(range(image.channels)):
        channel_noise = noise._replace(sigmas=noise.sigmas[[c]], autocovariance=autocovariance)
        result.planes[c] = run(image.select([c]), channel_noise).planes[0]
    return result


def _mean_of_passes(
    program: Program, image: Image, pilot: Image | None, noise: GaussianNoise, workers: int, passes: int
) -> Image:
    """Average the results on several views of the image, on each of which the network errs a little differently."""
    mean, latest = (image.empty_like(image.working_dtype) for _ in range(2))
    for index in track_progress(range(passes)):
        view = partial(_view, index=index)
        view_noise = noise
        if index % 2:
            transposed = noise.autocovariance.swapaxes(1, 2)  # type: ignore[union-attr]
            view_noise = noise._replace(sigmas=noise.sigmas[::-1], autocovariance=transposed)
        view_pilot = None if pilot is None else view(pilot)
        run_network(program, view(image), view_pilot, view_noise, workers, view(latest if index else mean))
        if index:
            change, running_mean = view(latest).planes, view(mean).planes
            change -= running_mean
            running_mean += np.divide(change, index + 1, out=change)
    return image.with_planes(cast(mean.planes, image.array.dtype))


def _view(image: Image, index: int) -> Image:
    """Return the view of the image that pass number ``index`` works on."""

    def viewed(values: Array) -> Array:
        values = values[..., _SHIFTS[index][0] :, _SHIFTS[index][1] :]
        return values.swapaxes(-1, -2) if index % 2 else values

    planes = viewed(image.planes[::-1] if index % 2 else image.planes)
    return replace(Image.of_planes(planes), sigma_map=None if image.sigma_map is None else viewed(image.sigma_map))


def run_network(
    program: Program, image: Image, pilot: Image | None, noise: GaussianNoise, workers: int, result: Image | None = None
) -> Image:
    """Run a denoising network once, and write into ``result`` if that is given."""
    autocovariance = WHITE_AUTOCOVARIANCE if noise.autocovariance is None else noise.autocovariance
    condition = noise_condition(autocovariance, image.channels, pilot is not None, noise.is_measured)
    return run_program(program, image, pilot, noise.sigmas, condition, workers, result)


def cnn_engine(quality: str, passes: int = 1) -> Engine:
    return Engine(
        "the network" if quality == "auto" else f"the network ({quality} quality)",
        partial(run_cnn, quality=quality, passes=passes),
        (BM3D_ENGINES["fast"].reach[0], _REACH, _REACH),
        takes_spectrum=True,
        takes_map=True,
        takes_mosaic=True,
        grid=8,
        partner=None if quality == "best" else partial(_nl_means, "best" if quality == "auto" else quality),
        for_mosaics=partial(cnn_engine, quality, 2) if quality == "auto" else None,
    )


def _nl_means(quality: str) -> Engine:
    """Return NL-means, which finds the wide flat areas and repeated patterns that BM3D does for the best quality."""
    from .._nl_means import nl_means_engine

    return nl_means_engine(quality, _PARTNER_WINDOW)


CNN_ENGINES: dict[str, Engine] = {quality: cnn_engine(quality) for quality in ("best", "auto", "fast")}
