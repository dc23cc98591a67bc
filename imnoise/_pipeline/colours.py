"""Run an engine on colour channels that share their noise, or that have very different amounts of it.

Engines work in the opponent colour space, and take its components to have independent noise. That holds for grain that
is alike in all channels, but not for noise that runs along one hue. There, each component first loses the part that the
noise of the noisier ones predicts.

Engines also expect most detail to be grey. Once channels have been divided by very different sigmas it is not, so the
colours are turned until it is. That leaves white noise as it was.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._core import Array, Image, cast
from .._noise.model import LEAST_VARIANCE
from .._noise.spectrum import WHITE_AUTOCOVARIANCE, opponent_matrix
from ..restoration.engine import Engine, GaussianNoise

Run = Callable[[Image, GaussianNoise], Image]

_LEAST_CORRELATION = 0.5  # Below this, mixing brightness into the colours costs an engine more than it gains.
_RIDGE = 0.03  # This share of the variance keeps a component with next to no noise from predicting the others.
# A channel that is quieter than another by more than this guides it badly. So its sigma is overstated, and it takes
# only a share of its change.
MOST_UNEVEN = 3
_DETAIL_ROWS = 64  # The colour of the detail is measured on this many rows of a slice.


def run_on_uneven_colours(run: Run, image: Image, noise: GaussianNoise, deviations: Array) -> Image:
    """Denoise three channels whose ``deviations``, before they were stabilised, lie far apart."""
    rows = image.pixels[:, image.pixels.shape[1] // 2, :: max(image.pixels.shape[2] // _DETAIL_ROWS, 1)]
    whitened = rows / noise.sigmas[:, None, None]
    detail = (whitened[..., 2:] - whitened[..., :-2]).reshape(3, -1)
    axis = np.linalg.eigh(detail @ detail.T)[1][:, -1]
    # A channel counts as quiet only if its detail stands out more, too. Otherwise its units are merely smaller.
    quietness = np.minimum(deviations.max() / deviations, np.abs(axis) / max(np.abs(axis).min(), 1e-6))
    overstated = np.maximum(quietness / MOST_UNEVEN, 1)
    axis = np.copysign(1, axis.sum()) * axis / overstated
    # A half turn about the line between the axis and grey exchanges them.
    between = axis / np.linalg.norm(axis) + 3**-0.5
    half_turn = 2 * np.outer(between, between) / (between @ between) - np.eye(3)
    spatial = None if noise.autocovariance is None else noise.autocovariance.mean(axis=0, keepdims=True).repeat(3, 0)
    noise = noise._replace(sigmas=noise.sigmas * overstated, autocovariance=spatial)
    return _run_mixed(run, image, noise, half_turn, 1 / overstated)


def run_on_colours(run: Run, image: Image, noise: GaussianNoise, covariance: Array | None) -> Image:
    """Denoise an image whose opponent components have this ``covariance``."""
    if covariance is None or noise.autocovariance is None:
        return run(image, noise)
    variances, steadied = (
        np.maximum(covariance.diagonal(), LEAST_VARIANCE),
        covariance + _RIDGE * np.eye(len(covariance)),
    )
    deviations = np.sqrt(steadied.diagonal())
    if np.abs(np.triu(steadied / np.outer(deviations, deviations), 1)).max() < _LEAST_CORRELATION:
        return run(image, noise)
    noisiest_first = np.eye(len(covariance))[np.argsort(-variances)]
    lower = np.linalg.cholesky(noisiest_first @ steadied @ noisiest_first.T)
    unmixing = noisiest_first.T @ np.linalg.inv(lower / lower.diagonal()) @ noisiest_first
    opponent = opponent_matrix(len(covariance))
    remaining = np.maximum((unmixing @ covariance @ unmixing.T).diagonal(), LEAST_VARIANCE)
    autocovariance = noise.autocovariance * (remaining / variances)[:, None, None]
    return _run_mixed(
        run,
        image,
        noise._replace(autocovariance=autocovariance),
        opponent.T @ unmixing @ opponent,
        np.ones(len(opponent)),
    )


def _run_mixed(run: Run, image: Image, noise: GaussianNoise, matrix: Array, shares: Array) -> Image:
    """Divide the channels by their sigmas, mix them by the matrix, denoise them, and undo both.

    Each channel takes its share of the change.
    """
    forward, floats = matrix / noise.sigmas, image.as_floats().planes
    mixed = replace(Image.of_planes(np.tensordot(forward.astype(floats.dtype), floats, 1)), sigma_map=image.sigma_map)
    change = run(mixed, noise._replace(sigmas=np.ones(len(forward)))).planes
    change -= mixed.planes
    backward = shares[:, None] * np.linalg.inv(forward)
    return image.with_planes(cast(floats + np.tensordot(backward.astype(floats.dtype), change, 1), image.array.dtype))


def with_color_strength(engine: Engine, factor: float) -> Engine:
    """Return an engine that takes the noise in the two colour components to be ``factor`` times what it is told."""
    if not engine.takes_spectrum:
        raise ValueError(f"color_strength does not apply to {engine.name}; leave it out, or choose cnn or bm3d")
    return replace(engine, run=partial(_run_with_color_strength, engine, factor))


def _run_with_color_strength(engine: Engine, factor: float, image: Image, noise: GaussianNoise, workers: int) -> Image:
    if image.channels == 3:
        spatial = WHITE_AUTOCOVARIANCE if noise.autocovariance is None else noise.autocovariance
        noise = noise._replace(autocovariance=spatial * np.array([1, factor**2, factor**2])[:, None, None])
    return engine.run(image, noise, workers)
