"""What is settled once for a whole frame, before any tile or chunk of it is deconvolved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import identify
from ..._core import Array, Image, box_mean, min_max
from ..._noise.estimator import complete_models
from ..._noise.impulses import fill_impulses
from ..._noise.measure import (
    has_clean_alpha,
    noisy_channels,
    representative_sample,
    sample_values,
    scene_span,
    white_sigma,
)
from ..._noise.model import NoiseLaw, autocovariance_of, impulses_of, is_correlated, laws_of, resample_map
from ..._noise.spectrum import BLOCK_SIDE, variances_from_autocovariance
from ...psf.convolution import Boundary
from ...psf.estimation import Periodogram, fit_width_and_noise, frequencies, narrow_psf
from .outliers import glare_in, without_outliers

# Of the image's range. With no noise at all the problem has no one answer, least of all outside the frame.
_LEAST_SIGMA = {"periodic": 1e-4, "open": 1e-3}
_LEAST_SPECTRUM = 0.2  # of the mean; a codec that took the noise from a band took the scene from it too
_AUDITED_PIXELS, _FEWEST_AUDITED = 1 << 20, 48 * 48
_LEAST_VALID, _MOST_CLIPPED = 0.97, 0.2
_VALUES_FOR_LEVELS = 4096
_WORTH_TELLING = 4  # a factor on the variance


@dataclass(frozen=True, eq=False)
class Calibration:
    psf: Array
    model: identify.NoiseModel
    shape: tuple[int, ...]  # of the frame
    wanted: Array  # by channel: 0 for a clean alpha
    floors: Array  # by channel: the least deviation that is believed
    typical: Array  # and the usual one
    span: float
    bounds: tuple[float, float]  # that the data keep to, and so must the result
    excess: float = 1  # the factor on the deviations that the audit asked for
    warnings: tuple[str, ...] = ()

    @property
    def laws(self) -> list[NoiseLaw]:
        return laws_of(self.model, len(self.wanted))

    def deviations(self, image: Image, c: int) -> Array | float:
        """Of the noise in one channel of the frame, or of a tile of it."""
        law = self.laws[c]
        deviations: Any = law.sigma
        if law and (law.gain or law.relative or law.curve is not None):
            light = box_mean(image.planes[[c]].astype(image.working_dtype), 3)[0]
            deviations = _deviation_at(law, light)
        if self.model.map is not None:
            deviations = deviations * resample_map(self.model.map, self.shape, image)
        return self.excess * np.maximum(deviations, self.floors[c])

    def without_impulses(self, image: Image, workers: int) -> Image:
        impulses = impulses_of(self.model, image.channels)
        return replace(image, array=fill_impulses(image, impulses, workers).array) if any(impulses) else image

    def without_glare(self, image: Image) -> tuple[Image, Array | None]:
        """With overexposed lights as invalid pixels; and where those are."""
        found = [
            glare_in(plane, law.limits[1], self.psf)
            for plane, law, own in zip(image.planes, self.laws, self.wanted, strict=True)
            if own
        ]
        if not (masks := [mask for mask in found if mask is not None]):
            return image, None
        glare = np.logical_or.reduce(masks)
        return image.masked(np.broadcast_to(~glare, image.planes.shape)), glare

    def spectrum(self, shape: Sequence[int]) -> Array | None:
        """The noise's relative power on the grid of a real FFT. None if it is white."""
        autocovariance = autocovariance_of(self.model, len(self.wanted), list(np.flatnonzero(self.wanted)))
        if autocovariance is None:
            return None
        # Channels are fitted apart, so the noisiest of their mixtures must stand for all.
        variances = variances_from_autocovariance(autocovariance).max(axis=0)
        logs = np.log(np.maximum(variances, _LEAST_SPECTRUM * variances.mean() + 1e-12))
        down, across = (
            np.array(
                [np.interp(np.abs(f).ravel() * 2 * BLOCK_SIDE, range(BLOCK_SIDE), row) for row in np.eye(BLOCK_SIDE)]
            )
            for f in frequencies(shape[-2:])
        )
        return np.broadcast_to(np.exp(down.T @ logs @ across), (*shape[:-1], across.shape[1]))


def calibrate(
    image: Image, known: Any, psf: Array, boundary: Boundary, workers: int, psf_error: float = 0
) -> Calibration:
    """``known`` is what the user said of the noise, unless the image carries a sigma. Any padding is masked already."""
    if image.sigma is not None:
        known = identify.NoiseModel("additive", tuple(image.sigma) if len(image.sigma) > 1 else image.sigma[0])
    (model,) = complete_models([image], [known], False, workers)
    spans = np.array([np.subtract(*min_max(volume)[::-1]) or 1 for volume in representative_sample(image).pixels])
    wanted = wanted_channels(image, workers)
    colours = noisy_channels(image, wanted).chosen or [0]
    span = scene_span(image.select(colours)) or float(spans[colours].max())
    floors = np.maximum(_LEAST_SIGMA[boundary] * np.minimum(spans, 2 * span), psf_error * span)
    if image.dtype.kind != "f":  # rounding is too faint to denoise, but deconvolution amplifies it
        floors = np.maximum(floors, 12**-0.5)
    if not isinstance(known, identify.NoiseModel) and model.kind in ("none", "unknown") and not np.any(model.sigma):
        floors = np.maximum(floors, white_sigma(replace(image, sigma=None), workers))
    least, greatest = min_max(image.select(colours).pixels)
    limits = np.iinfo(image.dtype) if image.dtype.kind != "f" else None
    # An instrument that saturates has cut its highlights already, and so may the result.
    bounds = 0 if least >= 0 else -math.inf, limits.max if limits and greatest < limits.max else math.inf
    rough = Calibration(psf, model, image.shape, wanted, floors, floors, span, bounds)
    return replace(rough, typical=np.clip(_typical(rough, image), floors, 1e6 * spans))


def wanted_channels(image: Image, workers: int) -> Array:
    wanted = np.ones(image.channels)
    if has_clean_alpha(image, workers) and white_sigma(replace(image, sigma=None), workers).any():
        wanted[-1] = 0
    return wanted


def _deviation_at(law: NoiseLaw, light: Array) -> Array:
    return law.formula(light) if law.curve is None else law.deviation(light)


def _typical(calibration: Calibration, image: Image) -> Array:
    """The geometric mean."""
    factor = 1 if calibration.model.map is None else np.exp(np.log(calibration.model.map + 1e-9).mean())
    typical = []
    for law, volume, floor in zip(calibration.laws, image.pixels, calibration.floors, strict=True):
        sides = [min(3, length) for length in volume.shape[1:]]
        light = sample_values(sliding_window_view(volume, sides, (1, 2)), _VALUES_FOR_LEVELS, axes=3).mean(
            (1, 2), float
        )
        deviations = _deviation_at(law, light)
        typical.append(np.exp(np.log(np.maximum(factor * deviations, floor)).mean()))
    return np.array(typical)


def audited(calibration: Calibration, image: Image, workers: int, pieces: Sequence[int] | None = None) -> Calibration:
    """With a narrower PSF or more noise, if the image holds fine detail that they could not have let through.

    The sample of a Dask array is a grid of ``pieces`` of these sides, whose seams must not pass for detail.
    """
    if math.prod(image.shape) < _FEWEST_AUDITED or any(
        2 * k > n > 1 for k, n in zip(calibration.psf.shape, pieces or image.shape, strict=True)
    ):
        return calibration
    side = round(_AUDITED_PIXELS ** (1 / image.ndim))
    part = image if pieces else image.part(tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in image.shape))
    part = calibration.without_glare(calibration.without_impulses(part, workers))[0]
    c = int(np.flatnonzero(calibration.wanted)[int(calibration.wanted.sum()) // 2])
    deviations = calibration.deviations(part, c)
    plane = without_outliers(part.planes[c].astype(np.float64), calibration.psf, deviations)[0]
    is_whole = part.valid is None or part.valid[c].mean() > _LEAST_VALID
    if not is_whole or np.mean(plane >= calibration.laws[c].limits[1]) > _MOST_CLIPPED or not np.ptp(plane):
        return calibration  # filled holes and clipped highlights have sharp rims
    spectrum = calibration.spectrum if is_correlated(calibration.model) else None
    unit = float(calibration.typical[c])
    variance = float(np.mean(np.square(deviations / unit)))
    periodogram = Periodogram.of(plane / unit, max(calibration.psf.shape), variance, spectrum, pieces)  # type: ignore[arg-type]
    width, factor = fit_width_and_noise(periodogram, calibration.psf, is_sigma_given=image.sigma is not None)
    said = []
    if width < 1:
        said.append(
            f"the image is sharper than psf allows and would ring, so psf was narrowed to {width:.0%}; "
            "pass a narrower one, or leave it out to have it estimated"
        )
    if factor > _WORTH_TELLING:
        said.append(
            f"the image holds {factor**0.5:.2g} times the noise that was expected, which would be amplified, so it was "
            "sharpened less; check sigma or noise, and that psf fits the whole image"
        )
    psf = narrow_psf(calibration.psf, width) if width < 1 else calibration.psf
    excess = factor**0.5
    return replace(calibration, psf=psf, excess=excess, typical=excess * calibration.typical, warnings=tuple(said))
