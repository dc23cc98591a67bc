"""From a noise model to what must be done, channel by channel. A sample of the image is enough for that."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arguments import check_per_channel
from .._core.arrays import Array, extremes
from .._core.color import opponent_matrix
from .._core.image import Image
from .._kernels import pointwise
from ..identify._blocks import sample_values, spread_positions, unit_of
from ..identify._channels import distinct_noisy_channels, has_clean_alpha
from ..identify._clipping import clipping_limits, is_no_data
from ..identify._fill import fill_impulses
from ..identify._impulses import Impulses, measure_impulses
from ..identify._model import IMPULSE_KINDS, NoiseModel
from ..identify._sample import representative
from ..identify._spectrum import measure_spectrum, survey, without_scene
from ..restoration._bm3d_noise import autocovariance_from_variances
from . import _stabilize
from ._stabilize import Stabilizer

_MARGIN = 1.35


@dataclass(frozen=True, eq=False)
class Plan:
    impulses: list[Impulses]
    sigmas: Array  # per channel, once stabilised; 0 leaves it alone
    stabilizers: list[Stabilizer | None]
    autocovariance: Array | None  # of coarse noise, once stabilised, in the opponent space

    def steps(self, profile: str) -> tuple[str, ...]:
        names = ", ".join(dict.fromkeys(stabilizer.name for stabilizer in self.stabilizers if stabilizer))
        noise = "white noise" if self.autocovariance is None else "the measured spectrum, at two scales"
        steps = [
            (self.impulses, "filled the impulses along edges"),
            (names, f"evened out the noise ({names})"),
            (self.sigmas.any(), f"ran BM3D ({profile} profile) for {noise}"),
            (names, "mapped back without bias"),
        ]
        return tuple(step for taken, step in steps if taken)


def make_plan(image: Image, model: NoiseModel, workers: int) -> Plan:
    sample, impulses = representative(image), []
    count = image.channels - has_clean_alpha(sample, workers, beside_impulses=model.kind in IMPULSE_KINDS)
    if model.kind in IMPULSE_KINDS:
        impulses = [measure_impulses(volume) for volume in sample.pixels[:count]]
        sample = fill_impulses(sample, impulses, workers)
    sigmas, stabilizers = np.zeros(image.channels), []
    for c, volume in enumerate(sample.pixels):
        sigmas[c], stabilizer = _choose(volume, model, c, image.channels) if c < count else (0, None)
        stabilizers.append(stabilizer)

    autocovariance, chosen = None, sorted(set(distinct_noisy_channels(sample, sigmas).values()))
    if np.any(model.correlation) and chosen:
        stable = stabilize(sample.with_planes(sample.planes[chosen]), [stabilizers[c] for c in chosen], workers)
        autocovariance = _measure_autocovariance(stable.pixels, workers)
    return Plan(impulses, sigmas, stabilizers, autocovariance)


def stabilize(image: Image, stabilizers: list[Stabilizer | None], workers: int) -> Image:
    if not any(stabilizers):
        return image
    result = image.empty_like(np.float32)
    for source, target, stabilizer in zip(image.pixels, result.pixels, stabilizers, strict=True):
        if stabilizer:
            pointwise.apply_curve(source[None], target[None], *stabilizer.forward, workers)
        else:
            target[:] = source
    return result


def _choose(volume: Array, model: NoiseModel, channel: int, channels: int) -> tuple[float, Stabilizer | None]:
    sigma, gain, offset, relative = (
        float(check_per_channel(f"noise.{name}", getattr(model, name), channels, lowest=-math.inf)[channel])
        for name in ("sigma", "gain", "offset", "relative_sigma")
    )
    if model.kind == "none" or not (sigma or gain or relative):
        return 0, None
    ends, limits = _range_of_scene(volume)
    if ends[0] == ends[1]:
        return sigma * (not relative), None
    curves = model.curve.by_channel() if model.curve else []
    mean, deviation = map(np.array, curves[channel]) if len(curves) == channels else (np.empty(0), np.empty(0))
    lawless = "unknown" in (model.kind, model.evidence.get("beneath")) or (np.any(model.correlation) and not relative)
    if lawless and len(mean):
        return 1, _stabilize.measured(mean, deviation, ends, limits)
    if relative:
        floor = 0.5 if volume.dtype.kind != "f" else 1e-3 * relative * float(np.abs(sample_values(volume)).mean()) or 1
        if len(mean):  # what the darkest level has beyond the law
            floor = max(floor, math.sqrt(max(1 - (relative * mean[0] / deviation[0]) ** 2, 0)) * deviation[0] / 2)
        return 1, _stabilize.logarithm(relative, floor, _is_skewed(volume, relative, limits[1]), ends, limits)
    if gain:
        return 1, _stabilize.anscombe(gain, sigma, offset, ends, limits)
    if np.isfinite(limits).any() or np.any(model.correlation):
        return 1, _stabilize.additive(sigma, ends, limits)
    return sigma, None


def _range_of_scene(volume: Array) -> tuple[tuple[float, float], tuple[float, float]]:
    """Its ends, and its clipping limits. A no-data value far from the rest is neither: it would cost all precision."""
    values = sample_values(volume)
    levels, (low, high), limits = np.unique(values), extremes(volume), clipping_limits(values)
    low, high = (float(levels[inner]) if is_no_data(end, levels) else end for end, inner in ((low, 1), (high, -2)))
    return (low, high), (min(limits[0], low), max(limits[1], high))


def _is_skewed(volume: Array, sigma: float, upper_limit: float) -> bool:
    """Whether a multiplier is more like speckle's gamma, of skewness 2 sigma, than symmetric."""
    if min(volume.shape[1:]) < 7:
        return True
    windows = np.lib.stride_tricks.sliding_window_view(volume, (7, 7), (1, 2))
    values = windows[tuple(spread_positions(windows.shape[:3], 2048).T)].reshape(-1, 49).astype(np.float64)
    values = values[(values.mean(axis=1) > 0) & (values.mean(axis=1) * (1 + 3 * sigma) < upper_limit)]
    errors = values / values.mean(axis=1, keepdims=True) - 1
    errors = errors[errors.std(axis=1) < 1.3 * sigma]
    return not errors.size or bool(np.mean(errors**3) > 0.6 * sigma * np.mean(errors**2) ** 1.5)


def _measure_autocovariance(pixels: Array, workers: int) -> Array | None:
    opponent = np.empty(pixels.shape, np.float32)
    pointwise.mix_channels(pixels, opponent, opponent_matrix(len(pixels)), (0, 0, 0), workers)
    where = survey(opponent[0], workers) if min(pixels.shape[2:]) >= 8 else None
    if where is None:
        return None
    spectra = np.array([without_scene(measure_spectrum(v, where, workers)) * unit_of(v) ** 2 for v in opponent])
    # A camera's noise varies with colour, most of all in the chroma, and the flattest blocks are those with the least.
    # Leaving noise costs more than smoothing a little too much.
    unevenness = np.clip(np.median(where.unevenness), 1, 1.6)
    spectra *= _MARGIN * unevenness ** np.where(np.arange(len(spectra)), 2.5, 1)[:, None, None]
    return autocovariance_from_variances(spectra)
