"""Run an engine on channels that share their noise.

Engines work in the opponent colour space, and take its components to have independent noise. That holds for grain that
is alike in all channels, but not for noise that runs along one hue. There, each component first loses the part that the
noise of the noisier ones predicts.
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
    forward, floats = opponent.T @ unmixing @ opponent / noise.sigmas, image.as_floats().planes
    unmixed = replace(Image.of_planes(np.tensordot(forward.astype(floats.dtype), floats, 1)), sigma_map=image.sigma_map)
    autocovariance = noise.autocovariance * (remaining / variances)[:, None, None]
    change = run(unmixed, noise._replace(sigmas=np.ones(len(forward)), autocovariance=autocovariance)).planes
    change -= unmixed.planes
    return image.with_planes(
        cast(floats + np.tensordot(np.linalg.inv(forward).astype(floats.dtype), change, 1), image.array.dtype)
    )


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
