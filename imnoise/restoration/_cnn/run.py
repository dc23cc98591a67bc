"""From an image and its noise to a run of the network."""

import math
from functools import cache, partial

import numpy as np

from ..._core import WHITE, Image, even_sides, in_steps, opponent_matrix, relative_variances, stretch, typical_sigma
from ..._engine import QUALITY_OF_PROFILE, Engine, Noise
from ..._kernels import network
from .._bm3d import BM3D_ENGINES
from .inputs import condition_of, pilot_of, with_unit_variance
from .program import BAND, Program
from .weights import shipped_weights

_TILE_WIDTH = 512  # wider rings would leave the cache
_PILOT_SHARE = 0.5  # of the time
_REACH = 64  # what lies further off no longer shows in the result


@cache
def _shipped_program(channels: int) -> Program:
    return Program.of(shipped_weights(channels))


def run_cnn(image: Image, noise: Noise, workers: int, with_pilot: bool) -> Image:
    noise = with_unit_variance(noise)
    if image.channels not in (1, 3):
        return _channel_by_channel(image, noise, workers, with_pilot)
    program = _shipped_program(image.channels)
    if not with_pilot:
        return run_network(program, image, None, noise, workers)
    with stretch(0, _PILOT_SHARE):
        pilot = pilot_of(image, noise, workers)
    with stretch(_PILOT_SHARE, 1):
        return run_network(program, image, pilot, noise, workers)


def _channel_by_channel(image: Image, noise: Noise, workers: int, with_pilot: bool) -> Image:
    shared = None if noise.autocovariance is None else noise.autocovariance.mean(axis=0, keepdims=True)
    result = image.empty_like()
    for c in in_steps(range(image.channels)):
        own = noise._replace(sigmas=noise.sigmas[[c]], autocovariance=shared)
        result.planes[c] = run_cnn(image.select([c]), own, workers, with_pilot).planes[0]
    return result


def run_network(program: Program, image: Image, pilot: Image | None, noise: Noise, workers: int) -> Image:
    result, grid = image.empty_like(), program.grid
    shape = image.pixels.shape[2:]
    autocovariance = WHITE if noise.autocovariance is None else noise.autocovariance
    network.denoise(
        image.pixels,
        pilot.pixels if pilot else None,
        relative_variances(image, (1, 1, 1)),
        result.pixels,
        scales=1 / (noise.sigmas * typical_sigma(image.sigma_map)),
        matrix=opponent_matrix(image.channels).astype(np.float32),
        layers=program.layers,
        rings=program.rings,
        biases=program.biases(condition_of(autocovariance, image.channels, pilot is not None, noise.is_measured)),
        cells=[math.ceil(length / grid) * grid // 2 for length in shape],
        band=BAND,
        tile=[math.ceil(side / grid) * grid for side in even_sides(shape, (_tile_height(image), _TILE_WIDTH))],
        workers=workers,
    )
    return result


def _tile_height(image: Image) -> int:
    """Tall tiles spend less on their margins, but a small image must still have some for each thread."""
    pixels = math.prod(image.shape)
    return 256 if pixels <= 1 << 19 else 512 if pixels <= 1 << 21 else 1024


CNN_ENGINES: dict[str, Engine] = {
    quality: Engine(
        f"the network ({profile} profile)",
        partial(run_cnn, with_pilot=profile == "normal"),
        (BM3D_ENGINES["fast"].reach[0], _REACH, _REACH),
        takes_spectrum=True,
        takes_map=True,
        takes_mosaic=True,
        grid=8,
    )
    for profile, quality in QUALITY_OF_PROFILE.items()
}
