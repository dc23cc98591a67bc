"""The call to the network's kernel."""

import math

import numpy as np

from .._core import Array, Image, even_tile_shape
from .._kernels import network
from .._noise.model import relative_variances, typical_sigma
from .._noise.spectrum import opponent_matrix
from .program import BAND, Program

_TILE_WIDTH = 512  # wider rings would leave the cache


def run_program(
    program: Program,
    image: Image,
    pilot: Image | None,
    sigmas: Array,
    condition: Array,
    workers: int,
    result: Image | None = None,
) -> Image:
    """Run a network once, and write into ``result`` if that is given. The ``condition`` sets the biases."""
    result, grid, shape = result or image.empty_like(), program.grid, image.pixels.shape[2:]
    network.denoise(
        image.pixels,
        pilot.pixels if pilot else None,
        relative_variances(image, (1, 1, 1)),
        result.pixels,
        scales=1 / (sigmas * typical_sigma(image.sigma_map)),
        matrix=opponent_matrix(image.channels).astype(np.float32),
        layers=program.layers,
        rings=program.rings,
        biases=program.biases(condition),
        cells=[math.ceil(length / grid) * grid // 2 for length in shape],
        band=BAND,
        tile=[math.ceil(side / grid) * grid for side in even_tile_shape(shape, (_tile_height(image), _TILE_WIDTH))],
        workers=workers,
    )
    return result


def _tile_height(image: Image) -> int:
    """Choose tall tiles, which spend less on margins, unless a small image would then leave threads without one."""
    pixels = math.prod(image.shape)
    return 128 if pixels <= 1 << 17 else 256 if pixels <= 1 << 19 else 512 if pixels <= 1 << 21 else 1024
