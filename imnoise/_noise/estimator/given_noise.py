"""Turn whatever a user says of the noise into a complete model for each frame."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    Array,
    Image,
    ImnoiseWarning,
    Source,
    check_choice,
    check_flag,
    check_per_channel,
    filled_map,
    is_dask,
    unwrap_masked,
    xarray_axes,
)
from ..impulses import fill_impulses, measure_impulses
from ..measure import find_mosaic
from ..model import (
    IMPULSE_KINDS,
    KINDS,
    OTHER_NAMES,
    NoiseModel,
    by_channel,
    curves_by_channel,
    impulses_of,
    model_for,
    one_channel,
)
from .completion import complete
from .identification import identify_noise
from .noise_sample import NoiseSample

_MOST_MISSED = 0.005  # the share of the pixels that may still be impulses after filling, without a warning
# If the true amount is more than this many times the model's, clusters of impulses pass for shapes of the scene.
_MOST_UNDERSTATED = 2.5

GivenNoise = NoiseModel | str | None
Mosaic = str | bool


def given_noise_by_frame(source: Source, noise: NoiseModel | str | ArrayLike | None) -> list[GivenNoise]:
    """Return what the ``noise`` argument says of each frame: a model, a kind, or None."""
    indices = source.indices
    if noise is None:
        return [None] * len(indices)
    if isinstance(noise, str):
        kind = OTHER_NAMES.get(check_choice("noise", noise, (*KINDS, *OTHER_NAMES)), noise)
        return [NoiseModel("none") if kind == "none" else kind] * len(indices)
    if isinstance(noise, NoiseModel):
        places = map(source.layout.separate_channel, indices)
        return [noise if place is None else one_channel(noise, *place) for place in places]
    if isinstance(noise, np.ndarray | list | tuple):
        models = np.asarray(noise)
        if models.size and models.dtype == object and all(isinstance(model, NoiseModel) for model in models.flat):
            return _models_by_frame(models, source.layout.stack_shape)
    return given_sigma_by_frame(source, noise, "noise")


def given_sigma_by_frame(source: Source, sigma: ArrayLike, name: str) -> list[GivenNoise]:
    """Return a model of white additive noise for each frame, from the argument of this ``name``."""
    if isinstance(sigma, str | NoiseModel):
        raise TypeError(f"{name} must hold numbers; pass a kind or a model as noise={sigma!r}")
    if is_dask(sigma):
        raise TypeError(f"{name} is a Dask array; call .compute() on it, or pass a coarse map in a NoiseModel")
    values = unwrap_masked(sigma, source.given, spread=xarray_axes(source.given) is not None)
    if np.ndim(values) >= 2:
        return _maps_by_frame(source, filled_map(name, values), name)
    by_frame = [check_per_channel(name, given, source.layout.channels) for given in source.per_frame(name, sigma)]
    return [
        NoiseModel("additive", tuple(sigmas) if np.size(values) > 1 and len(sigmas) > 1 else sigmas[0])
        for sigmas in by_frame
    ]


def _models_by_frame(models: Array, stack_shape: tuple[int, ...]) -> list[GivenNoise]:
    try:
        return list(np.broadcast_to(models, stack_shape).flat)
    except ValueError:
        raise ValueError(f"noise holds models in the shape {models.shape}, but the frames are {stack_shape}") from None


def _maps_by_frame(source: Source, sigma: Array, name: str) -> list[GivenNoise]:
    layout = source.layout
    if not source.is_dask and not np.isfinite(sigma).all():  # with_sigma allows that only at invalid pixels.
        return [NoiseModel("additive", 1, map=image.sigma_map) for image in source.with_sigma(sigma).images()]
    ordered = layout.spread(name, sigma, per_sample=False).transpose(layout.order)
    if layout.channel is not None:
        ordered = np.moveaxis(ordered, layout.order.index(layout.channel), 0)[0]
    if not any(ordered.strides[: len(layout.stacked)]):  # All frames share one map.
        return [NoiseModel("additive", 1, map=ordered[source.indices[0]])] * len(source.indices)
    return [NoiseModel("additive", 1, map=ordered[index]) for index in source.indices]


def check_mosaic(mosaic: Mosaic, source: Source) -> Mosaic:
    if isinstance(mosaic, str):
        return check_choice("mosaic", mosaic, ("auto",))
    if check_flag("mosaic", mosaic) and source.layout.channels > 1:
        raise ValueError(f"mosaic=True is for a raw frame of one channel, but this has {source.layout.channels}")
    return bool(mosaic)


def _mosaic_pattern(image: Image, known: GivenNoise, mosaic: Mosaic) -> str | None:
    stated = known.mosaic if isinstance(known, NoiseModel) else None
    if not mosaic or image.channels > 1 or min(image.shape[-2:]) < 2 or (stated is False and mosaic == "auto"):
        return None
    return stated or find_mosaic(image, is_certain=mosaic is True)


def complete_model(image: Image, known: GivenNoise, mosaic: Mosaic, workers: int) -> NoiseModel:
    sample = NoiseSample(image, workers, _mosaic_pattern(image, known, mosaic))
    if not isinstance(known, NoiseModel):
        return identify_noise(sample, known)
    has_strength = np.any(known.sigma) or np.any(known.gain)
    if known.sigma is None or (known.kind in ("poisson", "multiplicative", "rician") and not has_strength):
        return _with_strength(known, sample)
    if known.kind == "poisson" and not np.any(known.gain):
        known = _with_gain(known, sample)
    model = complete(known, sample)
    if known.kind in IMPULSE_KINDS and (known.impulses or np.any(known.amount)):
        _warn_if_impulses_stay(model, sample)
    return model


def _with_strength(known: NoiseModel, sample: NoiseSample) -> NoiseModel:
    """Measure the strength for a model that lacks one. Refuse fields that only have a meaning beside a strength."""
    bare = NoiseModel(known.kind)

    def given(*names: str) -> list[str]:
        return [name for name in names if not np.array_equal(getattr(known, name), getattr(bare, name))]

    if names := given("correlation", "covariance", "curve", "darkening", "floor", "offset", "spectrum"):
        raise ValueError(f"this noise model gives {' and '.join(names)} but no strength; add its sigma or gain")
    kept = given("map", "clipping", "distribution", "mix_channels")
    return replace(identify_noise(sample, known.kind), **{name: getattr(known, name) for name in kept})


def _with_gain(known: NoiseModel, sample: NoiseSample) -> NoiseModel:
    """Measure the gain of photon noise whose read noise is given, as that which explains the rest of the variance."""
    measured, channels = identify_noise(sample, "poisson"), sample.image.channels
    offsets = by_channel(known if np.any(known.offset) else measured, "offset", channels)
    read_noises, gains = by_channel(known, "sigma", channels), np.zeros(channels)
    for c, (levels, deviations) in enumerate(curves_by_channel(measured, channels)):
        if (light := np.subtract(levels, offsets[c]).sum()) > 0:
            gains[c] = max(np.sum(np.square(deviations) - read_noises[c] ** 2) / light, 0)
    if not gains.any():
        message = f"read noise of sigma {known.sigma} explains all the noise in this image, so it was taken as additive"
        warnings.warn(f"{message}; give gain too, or leave out sigma", ImnoiseWarning, stacklevel=1)
    return model_for(sample.image, known, gain=gains, offset=offsets)


def _warn_if_impulses_stay(model: NoiseModel, sample: NoiseSample) -> None:
    """Fill the sample's impulses by the model, and warn if some stay.

    This changes nothing, so the model still treats every frame alike.
    """
    filled = fill_impulses(sample.pieces, impulses_of(model, sample.pieces.channels), sample.workers)
    missed = float(np.mean([measure_impulses(volume).amount for volume in filled.pixels]))
    present = float(np.mean([impulses.amount for impulses in sample.impulses]))
    if missed > _MOST_MISSED or present > _MOST_UNDERSTATED * np.mean(model.amount) + _MOST_MISSED:
        message = (
            f"this image has impulses on {present:.0%} of its pixels, unlike those of the noise model, so some stay"
        )
        warnings.warn(f"{message}; leave out noise, or give only its kind", ImnoiseWarning, stacklevel=1)
