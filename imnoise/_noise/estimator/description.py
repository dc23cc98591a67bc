"""Sum up the estimates of an image's channels as one noise model.

The estimator's curve says how strong the noise is. A formula takes its place only where the estimator thinks that law
likeliest and it lies close to the curve, so a wrong kind cannot change the strength by much.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core import Array, Image
from ..model import LEAST_VARIANCE, NoiseCurve, NoiseLaw, NoiseModel, model_for
from ..spectrum import BLOCK_SIDE
from .estimate import Estimate, Field, is_large_enough
from .formulas import Formula, fit_formulas
from .kind import KIND_OF_SPECKLE, choose_kind, likeliest_law
from .network import FLAGS

LEAST_CHANCE_OF_NOISE = 0.4  # Below this, the estimator's strength is already so low that nothing is lost by stopping.
# Less read noise than the first is the curve's own floor, and would pass for clipping at 0. So is up to the second, if
# the values lie further apart than that, as whole counts do.
_FEWEST_ELECTRONS = 0.6, 1.2
_LEAST_COLOURING = 0.2  # This is the least deviation of a spectrum's logarithms that an engine gains by knowing.
# A camera's noise has blotches that are wider than its spectrum shows, and the engines were trained to expect a
# measured spectrum to allow for them. So that of each opponent component is raised by these factors. Brightness holds
# the detail that strong noise buries, and then gets less.
_MARGINS_IF_FAINT, _MARGINS_IF_STRONG = np.array([2.2, 2.4, 2.4]), np.array([1.3, 1.7, 1.7])
# With no other channel to compare, the scene hides much of the noise at the lowest frequencies, so only those get more.
_MARGINS_IF_GREY = 1 + np.exp(-np.hypot(*np.indices((1, BLOCK_SIDE, BLOCK_SIDE))[1:]))
_FAINT, _STRONG = 0.03, 0.06  # deviations, as shares of the range of brightness
_SURE_OF_NOISE = 0.8, 1  # The margin comes in as the chance of noise rises between these.
_LIKE_A_CAMERA = 0.4, 0.9  # It comes in too with the spectrum's colouring, of which texture alone may give a little.
_ONE_LOOK = {"gamma": 1, "nakagami": math.sqrt(4 / math.pi - 1)}  # No speckle is stronger, so the rest is texture.


def curve_of(estimates: Sequence[Estimate | None], has_channels: bool) -> NoiseCurve:
    mean = tuple(tuple(estimate.levels.tolist()) if estimate else () for estimate in estimates)
    sigma = tuple(tuple(estimate.deviations.tolist()) if estimate else () for estimate in estimates)
    return NoiseCurve(mean, sigma) if has_channels else NoiseCurve(mean[0], sigma[0])


def describe(
    image: Image, estimates: Sequence[Estimate | None], kind: str | None, series: Sequence[Estimate] = ()
) -> NoiseModel:
    """Return the model. With a ``kind``, only its parameters are sought. A ``series`` decides together."""
    curve = curve_of(estimates, image.channel_axis is not None)
    noisy = {
        c: estimate
        for c, estimate in enumerate(estimates)
        if estimate and (kind or estimate.chance_of_noise > LEAST_CHANCE_OF_NOISE)
    }
    if noisy and _are_colours(estimates[:3]):
        # A colour that is next to clean still guides the others, so it is kept with the little noise that it has.
        noisy |= {c: estimate for c, estimate in enumerate(estimates[:3]) if estimate}
    if not noisy:
        return model_for(image, sigma=np.zeros(len(estimates)), curve=curve, **_why_no_noise(image, estimates))
    deciding = series or list(noisy.values())
    fields = [estimate.field for estimate in deciding]
    flags = dict(zip(FLAGS, np.mean([field.flags for field in fields], axis=0) > 0, strict=True))
    flags["correlated"] = looks_correlated(fields)
    formulas = {
        c: fit_formulas(estimate.levels, estimate.deviations, estimate.weights) for c, estimate in noisy.items()
    }
    kind, confidence, evidence = choose_kind(deciding, list(formulas.values()), kind, flags["correlated"])
    law, chance_of_noise = likeliest_law(deciding, kind), max(estimate.chance_of_noise for estimate in noisy.values())

    follows_curve = kind == "unknown" or (flags["correlated"] and kind in ("additive", "poisson"))
    parameters = {name: np.zeros(len(estimates)) for name in ("sigma", "gain", "offset")}
    for c, estimate in noisy.items():
        for name, value in _parameters(kind, law, formulas[c], estimate, follows_curve).items():
            parameters[name][c] = value

    by_place = _mean_map(fields)
    if kind == "rician" and len(fields) == 1 and (sigmas := fields[0].rician_sigmas) is not None:
        by_place = sigmas / parameters["sigma"].max() if sigmas.ndim else None
        if not sigmas.ndim:
            parameters["sigma"][list(noisy)] = sigmas

    distinct = {id(estimate): estimate for estimate in noisy.values()}  # Equal channels have one estimate.
    are_colours = _are_colours(list(distinct.values()))
    is_shared = are_colours and (flags["shared_by_channels"] or flags["correlated"]) and list(noisy) == [0, 1, 2]
    margin: Array | float = 1
    if follows_curve and flags["correlated"]:
        margin = _spectrum_margins(list(noisy.values()), chance_of_noise, are_colours)
    return model_for(
        image,
        kind=kind,
        distribution=law if law in KIND_OF_SPECKLE else "gaussian" if kind == "multiplicative" else None,
        spectrum=margin * _mean_spectrum(fields, are_colours) if flags["correlated"] else None,
        covariance=np.mean([field.covariance for field in fields], axis=0) if is_shared else None,
        map=by_place,
        mix_channels=bool(are_colours or len(distinct) == 1),
        confidence=confidence * chance_of_noise,
        evidence=evidence | {"chance_of_none": 1 - chance_of_noise},
        curve=curve,
        **parameters,
    )


def _are_colours(estimates: Sequence[Estimate | None]) -> bool:
    """Return whether these are three different channels that were seen together, and show one scene."""
    fields = [estimate.field for estimate in dict.fromkeys(estimates) if estimate]
    return len(fields) == 3 and len(set(fields)) == 1 and fields[0].flags[FLAGS.index("unrelated_channels")] <= 0


def _why_no_noise(image: Image, estimates: Sequence[Estimate | None]) -> dict[str, Any]:
    if not is_large_enough(image):
        reason = "the image is too small; it needs 4 pixels across and 256 in all"
        return {"kind": "unknown", "confidence": 0, "evidence": {"reason": reason}}
    if not any(estimates):
        return {"kind": "none", "evidence": {"reason": "the image is flat"}}
    reason = "its flattest parts hold no more than rounding and detail"
    confidence = 1 - max(estimate.chance_of_noise for estimate in estimates if estimate)
    return {"kind": "none", "confidence": confidence, "evidence": {"reason": reason}}


def _parameters(
    kind: str, law: str, formulas: dict[str, Formula], estimate: Estimate, follows_curve: bool
) -> dict[str, float]:
    constant, slope, offset, _ = formulas.get(kind, formulas["additive"])
    if kind == "multiplicative":
        return {"sigma": min(slope**0.5, _ONE_LOOK.get(law, math.inf))}
    sigma, gain = constant**0.5, slope
    if sigma < np.clip(estimate.step, *np.multiply(_FEWEST_ELECTRONS, gain)):
        light = float(np.average(estimate.levels, weights=estimate.weights)) - offset
        sigma, gain = 0, gain + constant / max(light, gain)
    if kind == "rician" or follows_curve:
        # The law's deviations are brought to the curve's. A formula that only scales the curve does so by this median.
        for _ in range(3):
            shape = NoiseLaw(sigma, gain, offset=offset, distribution="rician" if kind == "rician" else "gaussian")
            ratio = float(np.median(shape.deviation(estimate.levels) / estimate.deviations))
            sigma, gain = sigma / ratio, gain / ratio**2
    return {"sigma": sigma, "gain": gain, "offset": offset}


def _spectrum_margins(estimates: Sequence[Estimate], chance_of_noise: float, are_colours: bool) -> Array:
    """Return the factors on the spectrum, as (component, 8, 8)."""
    margins = _MARGINS_IF_GREY
    if are_colours:
        deviation = np.mean([np.average(estimate.deviations, weights=estimate.weights) for estimate in estimates])
        span = max(np.ptp(estimate.levels) for estimate in estimates) + deviation
        strength = np.interp(deviation / span, (_FAINT, _STRONG), (0, 1))
        margins = (_MARGINS_IF_FAINT + strength * (_MARGINS_IF_STRONG - _MARGINS_IF_FAINT))[:, None, None]
    colouring = _colouring([estimate.field for estimate in estimates])
    share = np.interp(chance_of_noise, _SURE_OF_NOISE, (0, 1)) * np.interp(colouring, _LIKE_A_CAMERA, (0, 1))
    return 1 + (margins - 1) * share


def _mean_spectrum(fields: Sequence[Field], are_colours: bool) -> Array:
    """Return one for each opponent component of colours. Otherwise return one, which is mostly that of brightness."""
    spectra = np.mean([field.spectrum for field in fields], axis=0)
    if not are_colours:
        spectra = spectra[:1]
    return np.maximum(spectra, LEAST_VARIANCE)


def _mean_map(fields: Sequence[Field]) -> Array | None:
    """Return the root mean square of the maps, if most have one."""
    maps = [field.map for field in fields if field.map is not None]
    return np.sqrt(np.mean(np.square(maps), axis=0)) if 2 * len(maps) > len(fields) else None


def looks_correlated(fields: Sequence[Field]) -> bool:
    """Return whether the estimator thinks so, and its spectrum departs from white by enough to matter."""
    verdict = np.mean([field.flags[FLAGS.index("correlated")] for field in fields])
    return bool(verdict > 0 and _colouring(fields) > _LEAST_COLOURING)


def _colouring(fields: Sequence[Field]) -> float:
    """Return the deviation of the spectrum's logarithms, in the component that is furthest from white."""
    return float(np.log(np.mean([field.spectrum for field in fields], axis=0)).std(axis=(1, 2)).max())
