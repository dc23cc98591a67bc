"""The noise, bounds and PSF of a whole frame, which are settled before any tile or chunk of it is deconvolved."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import identify
from ..._core import Array, Image, ImnoiseWarning, box_mean, min_max, tile_slices
from ..._noise.estimator import complete_model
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
from .outliers import find_glare, without_outliers
from .tone_curve import ToneCurve, misfit_in_light
from .unexplained import find_unblurred

# These are fractions of the image's range. With no noise the problem has no one answer, least of all outside the frame.
_LEAST_SIGMA = {"periodic": 1e-4, "open": 1e-3}
_ROUNDING_SIGMA = 12**-0.5
# The noise's spectrum is raised to this fraction of its mean. A codec that took a band's noise took its detail too.
_LEAST_SPECTRUM = 0.2
_MOST_AUDITED, _FEWEST_AUDITED = 1 << 20, 48 * 48  # pixels
_LEAST_VALID, _MOST_CLIPPED = 0.97, 0.2  # The audit is skipped beyond these fractions of the pixels.
_EIGHT_BIT_WHITE = 255
_CURVE_FITS_BETTER = 0.97  # as a ratio of misfits; undoing a curve that is not there costs as much as it would gain
_SAMPLES_FOR_TYPICAL_SIGMA = 4096
_WARNING_FACTOR = 4  # The audit warns if it raises the noise's variance by more than this factor.


@dataclass(frozen=True, eq=False)
class Calibration:
    psf: Array
    model: identify.NoiseModel
    shape: tuple[int, ...]  # the shape of the whole frame
    wanted: Array  # 1 for each channel, but 0 for a clean alpha
    least_sigmas: Array  # for each channel, the least noise that is assumed
    typical_sigmas: Array  # for each channel, the geometric mean over its pixels
    span: float  # the scene's range
    bounds: tuple[float, float]  # limits that the data keep to, and so must the result
    sigma_factor: float = 1  # the factor by which the audit raised the noise
    warnings: tuple[str, ...] = ()
    floor: Array | None = None  # This broadcasts to the frame's (channel, *space), and the result stays above it.
    curve: ToneCurve | None = None  # None if the values are in proportion to the light

    @property
    def laws(self) -> list[NoiseLaw]:
        return laws_of(self.model, len(self.wanted))

    def deviations(self, image: Image, c: int) -> Array | float:
        """Return the noise's standard deviation in channel ``c`` of the frame, or of a tile of it."""
        law = self.laws[c]
        deviations: Any = law.sigma
        if law and (law.gain or law.relative or law.curve is not None):
            light = box_mean(image.planes[[c]].astype(image.working_dtype), 3)[0]
            deviations = _deviation_at(law, light)
        if self.model.map is not None:
            deviations = deviations * resample_map(self.model.map, self.shape, image)
        return self.sigma_factor * np.maximum(deviations, self.least_sigmas[c])

    def floor_under(self, image: Image) -> Array | None:
        """Return the floor of the frame, or of a tile of it."""
        if self.floor is None or self.floor[0].size == 1 or image.origin is None:
            return self.floor
        return self.floor[:, *(slice(start, start + n) for start, n in zip(image.origin, image.shape, strict=True))]

    def without_impulses(self, image: Image, workers: int) -> Image:
        impulses = impulses_of(self.model, image.channels)
        return replace(image, array=fill_impulses(image, impulses, workers).array) if any(impulses) else image

    def without_sharp_parts(self, image: Image, *, is_in_pieces: bool = False) -> tuple[Image, Array | None]:
        """Return the image with overexposed lights and unblurred parts marked as invalid, and a mask of any."""
        found = []
        for c in np.flatnonzero(self.wanted).tolist():
            found.append(find_glare(image.planes[c], self.laws[c].limits[1], self.psf))
            if image.ndim == 2 and not is_in_pieces:
                unit = self.typical_sigmas[c]
                plane, deviations = image.planes[c] / np.float64(unit), self.deviations(image, c) / unit
                plane = without_outliers(plane, self.psf, deviations)[0]
                found.append(find_unblurred(plane, deviations, self.psf))
        if not (masks := [mask for mask in found if mask is not None]):
            return image, None
        sharp = np.logical_or.reduce(masks)
        return image.masked(np.broadcast_to(~sharp, image.planes.shape)), sharp

    def noise_spectrum(self, shape: Sequence[int]) -> Array | None:
        """Return the noise's relative power on the grid of a real FFT, or None if the noise is white."""
        autocovariance = autocovariance_of(self.model, len(self.wanted), list(np.flatnonzero(self.wanted)))
        if autocovariance is None:
            return None
        # Channels are fitted apart, so the noisiest of their mixtures must stand for all.
        variances = variances_from_autocovariance(autocovariance).max(axis=0)
        logs = np.log(np.maximum(variances, _LEAST_SPECTRUM * variances.mean() + 1e-12))
        down, across = map(_interpolation_matrix, frequencies(shape[-2:]))
        return np.broadcast_to(np.exp(down.T @ logs @ across), (*shape[:-1], across.shape[1]))


def _interpolation_matrix(axis_frequencies: Array) -> Array:
    """Return the weights, of shape (DCT coefficient, frequency), that interpolate a block's spectrum linearly."""
    positions = np.abs(axis_frequencies).ravel() * 2 * BLOCK_SIDE
    return np.array([np.interp(positions, range(BLOCK_SIDE), row) for row in np.eye(BLOCK_SIDE)])


def calibrate_and_audit(
    image: Image,
    given_noise: Any,
    psf: Array,
    boundary: Boundary,
    workers: int,
    *,
    psf_error: float = 0,
    pieces: Sequence[int] | None = None,
    warn: bool = True,
    linear: bool | str = True,
) -> Calibration:
    """Return the audited calibration of a frame, and warn of what the audit changed."""
    calibration = calibrate(image, given_noise, psf, boundary, workers, psf_error)
    if linear is False:
        if calibration.bounds[0] < 0:
            raise ValueError("linear=False needs values that start at black, but this image has negative ones")
        calibration = replace(calibration, curve=_tone_curve(image))
    calibration = audit(calibration, image, workers, pieces, seeks_curve=linear == "auto", may_narrow=not psf_error)
    if warn:
        for message in calibration.warnings:
            warnings.warn(message, ImnoiseWarning, stacklevel=1)
    return calibration


def calibrate(
    image: Image, given_noise: Any, psf: Array, boundary: Boundary, workers: int, psf_error: float = 0
) -> Calibration:
    """Measure the noise and the range of a frame, whose padding must be masked already.

    ``given_noise`` is what the user said of the noise. It is ignored if the image carries a sigma. ``psf_error`` is the
    least noise to assume, as a fraction of the scene's range.
    """
    if image.sigma is not None:
        given_noise = identify.NoiseModel("additive", tuple(image.sigma) if len(image.sigma) > 1 else image.sigma[0])
    model = complete_model(image, given_noise, False, workers)
    has_no_noise = model.kind in ("none", "unknown") and not np.any(model.sigma)
    faint = np.zeros(1)
    if has_no_noise and not isinstance(given_noise, identify.NoiseModel):
        faint = white_sigma(replace(image, sigma=None), workers)
    if faint.any():  # It is too faint to denoise, but will be amplified. Completing it also finds where it is clipped.
        faint_noise = identify.NoiseModel("additive", tuple(faint) if len(faint) > 1 else faint[0])
        model = complete_model(image, faint_noise, False, workers)
    spans = np.array([np.subtract(*min_max(volume)[::-1]) or 1 for volume in representative_sample(image).pixels])
    wanted = wanted_channels(image, workers)
    colours = noisy_channels(image, wanted).chosen or [0]
    span = scene_span(image.select(colours)) or float(spans[colours].max())
    least_sigmas = np.maximum(_LEAST_SIGMA[boundary] * np.minimum(spans, 2 * span), psf_error * span)
    if image.dtype.kind != "f":  # Rounding is too faint to denoise, but deconvolution amplifies it.
        least_sigmas = np.maximum(least_sigmas, _ROUNDING_SIGMA)
    least, greatest = min_max(image.select(colours).pixels)
    lower, upper = 0 if least >= 0 else -math.inf, math.inf
    # An instrument that saturates has cut its highlights already, and so may the result.
    if image.dtype.kind != "f" and greatest < np.iinfo(image.dtype).max:
        upper = np.iinfo(image.dtype).max
    rough = Calibration(psf, model, image.shape, wanted, least_sigmas, least_sigmas, span, (lower, upper))
    return replace(rough, typical_sigmas=np.clip(_typical_sigmas(rough, image), least_sigmas, 1e6 * spans))


def _tone_curve(image: Image) -> ToneCurve:
    values = sample_values(image.pixels[image.channels // 2]).astype(np.float64)
    return ToneCurve.for_values(values, _EIGHT_BIT_WHITE if image.dtype == np.uint8 else max(values.max(), 1e-300))


def wanted_channels(image: Image, workers: int) -> Array:
    """Return 1 for each channel, but 0 for a clean alpha in an image that has noise."""
    wanted = np.ones(image.channels)
    if has_clean_alpha(image, workers) and white_sigma(replace(image, sigma=None), workers).any():
        wanted[-1] = 0
    return wanted


def _deviation_at(law: NoiseLaw, light: Array) -> Array:
    return law.formula(light) if law.curve is None else law.deviation(light)


def _typical_sigmas(calibration: Calibration, image: Image) -> Array:
    """Return the geometric mean of the noise's standard deviation in each channel."""
    factor = 1 if calibration.model.map is None else np.exp(np.log(calibration.model.map + 1e-9).mean())
    typical = []
    for law, volume, least_sigma in zip(calibration.laws, image.pixels, calibration.least_sigmas, strict=True):
        sides = [min(3, length) for length in volume.shape[1:]]
        windows = sample_values(sliding_window_view(volume, sides, (1, 2)), _SAMPLES_FOR_TYPICAL_SIGMA, axes=3)
        light = windows.mean((1, 2), float)
        deviations = _deviation_at(law, light)
        typical.append(np.exp(np.log(np.maximum(factor * deviations, least_sigma)).mean()))
    return np.array(typical)


def audit(
    calibration: Calibration,
    image: Image,
    workers: int,
    pieces: Sequence[int] | None = None,
    seeks_curve: bool = False,
    may_narrow: bool = True,
) -> Calibration:
    """Narrow the PSF or raise the noise, if the image holds fine detail that they cannot explain.

    The sample of a Dask array is a grid of pieces, whose seams must not pass for detail. ``pieces`` is their shape.
    If it ``seeks_curve``, it first finds whether the PSF fits better once a photograph's tone curve is undone.
    """
    sides = zip(calibration.psf.shape, pieces or image.shape, strict=True)
    is_psf_too_large = any(2 * psf_side > length > 1 for psf_side, length in sides)
    if math.prod(image.shape) < _FEWEST_AUDITED or is_psf_too_large:
        return calibration
    side = round(_MOST_AUDITED ** (1 / image.ndim))
    part = image if pieces else image.part(tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in image.shape))
    part = calibration.without_sharp_parts(calibration.without_impulses(part, workers), is_in_pieces=bool(pieces))[0]
    c = int(np.flatnonzero(calibration.wanted)[int(calibration.wanted.sum()) // 2])  # the middle channel
    deviations = calibration.deviations(part, c)
    plane = without_outliers(part.planes[c].astype(np.float64), calibration.psf, deviations)[0]
    is_mostly_valid = part.valid is None or part.valid[c].mean() > _LEAST_VALID
    if not is_mostly_valid or np.mean(plane >= calibration.laws[c].limits[1]) > _MOST_CLIPPED or not np.ptp(plane):
        return calibration  # Filled holes and clipped highlights have sharp rims.
    if seeks_curve and image.ndim == 2 and calibration.bounds[0] == 0:
        curve, cuts = _tone_curve(image), tile_slices(plane.shape, pieces or plane.shape)
        if misfit_in_light(plane, deviations, cuts, calibration.psf, curve) < _CURVE_FITS_BETTER:
            calibration = replace(calibration, curve=curve)
    if calibration.curve:
        plane, deviations = calibration.curve.to_light(plane), deviations * calibration.curve.slopes(plane)
    spectrum = calibration.noise_spectrum if is_correlated(calibration.model) else None
    unit = float(calibration.typical_sigmas[c])
    variance = float(np.mean(np.square(deviations / unit)))
    periodogram = Periodogram.of(plane / unit, max(calibration.psf.shape), variance, spectrum, pieces)  # type: ignore[arg-type]
    width, factor = fit_width_and_noise(periodogram, calibration.psf, image.sigma is not None, may_narrow)
    messages = []
    if width < 1:
        messages.append(
            f"the image is sharper than psf allows and would ring, so psf was narrowed to {width:.0%}; "
            "pass a narrower one, or leave it out to have it estimated"
        )
    if factor > _WARNING_FACTOR:
        messages.append(
            f"the image holds {factor**0.5:.2g} times the noise that was expected, which would be amplified, so it was "
            "sharpened less; check sigma or noise, and that psf fits the whole image"
        )
    psf = narrow_psf(calibration.psf, width) if width < 1 else calibration.psf
    sigma_factor = factor**0.5
    sigmas = sigma_factor * calibration.typical_sigmas
    return replace(calibration, psf=psf, sigma_factor=sigma_factor, typical_sigmas=sigmas, warnings=tuple(messages))
