"""The computation of a microscope's PSF from its optics."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, check_choice, check_integer, check_number, check_per_channel, refuse_unused

_MOST_SAMPLES = 1 << 27  # in the oversampled PSF
_SAMPLES_PER_WAVE = 12  # along the radius, in a distance of wavelength / NA
_AIRY_DIAMETER = 1.22  # in units of wavelength / NA


def microscope(
    shape: Sequence[int],
    *,
    spacing: ArrayLike,
    na: float,
    wavelength: float,
    refractive_index: float | None = None,
    kind: Literal["widefield", "confocal"] = "widefield",
    excitation: float | None = None,
    pinhole: float | None = None,
) -> Array:
    """Compute the PSF of a fluorescence microscope without aberrations.

    Parameters
    ----------
    shape : sequence of int
        ``(y, x)`` for the plane of focus, or ``(z, y, x)``.
    spacing : float or sequence of float
        The distance between pixels, for all axes or for each, in the unit of ``wavelength``. Micrometres are usual.
    na : float
        The objective's numerical aperture.
    wavelength : float
        The wavelength of the emitted light, in vacuum.
    refractive_index : float, optional
        The index of the immersion medium, and of the sample. By default it is air's 1 for an aperture under 1, water's
        1.33 up to 1.25, and oil's 1.515 beyond.
    kind : {"widefield", "confocal"}
        The kind of microscope.
    excitation : float, optional
        For ``"confocal"``: the laser's wavelength, by default ``wavelength``.
    pinhole : float, optional
        For ``"confocal"``: its diameter in Airy units of the emitted light, 1 by default.

    Returns
    -------
    ndarray
        The PSF, of the given shape, with a sum of 1 and its peak at ``shape // 2``.

    See Also
    --------
    from_beads : A measured PSF, which includes your instrument's aberrations.

    Notes
    -----
    This is the vectorial theory [1]_, for unpolarised light. Each pixel collects the light that falls on its area.
    A sample whose index differs from the immersion's adds spherical aberration with depth, which is left out.

    References
    ----------
    .. [1] B. Richards and E. Wolf, "Electromagnetic diffraction in optical systems II", Proceedings of the Royal
           Society A 253, 1959. :doi:`10.1098/rspa.1959.0200`

    Examples
    --------
    >>> from imnoise import psf
    >>> stack = psf.microscope((21, 33, 33), spacing=(0.2, 0.065, 0.065), na=1.4, wavelength=0.52)
    >>> bool(stack[10, 16, 16] == stack.max())
    True
    """
    if np.ndim(shape) != 1 or len(shape) not in (2, 3):
        raise ValueError(f"shape must be (y, x) or (z, y, x), not {shape!r}")
    sides = [check_integer("shape", side, lowest=1, highest=4097) for side in shape]
    steps = check_per_channel("spacing", spacing, len(sides), each="axis", positive=True)
    na = check_number("na", na, lowest=0.005, highest=2)
    emission = check_number("wavelength", wavelength, positive=True)
    index = _usual_immersion_index(na) if refractive_index is None else refractive_index
    if check_number("refractive_index", index, lowest=1, highest=3) <= na:
        raise ValueError(f"na={na:g} must be under the refractive_index, {index:g}; give that of the immersion")
    resolutions = steps * na / emission
    if resolutions.min() < 1e-3 or resolutions[-2:].max() > 20 or resolutions.max() > 200:
        raise ValueError(
            f"spacing={spacing!r} and wavelength={emission:g} cannot be in one unit; give both in micrometres"
        )
    if check_choice("kind", kind, ("widefield", "confocal")) == "widefield":
        refuse_unused("to kind='widefield'", excitation=excitation, pinhole=pinhole)
    if excitation is None:
        excitation = emission
    else:
        excitation = check_number("excitation", excitation, lowest=emission / 3, highest=3 * emission)
    airy_units = 1 if pinhole is None else check_number("pinhole", pinhole, highest=20)
    pinhole_radius = _AIRY_DIAMETER * emission / na / 2 * airy_units

    depths = (np.arange(sides[0]) - sides[0] // 2) * steps[0] if len(sides) == 3 else np.zeros(1)
    sample_step = min(emission, excitation) / na / _SAMPLES_PER_WAVE
    y, x = (_sample_positions(side, step, sample_step) for side, step in zip(sides[-2:], steps[-2:], strict=True))
    if len(depths) * y.size * x.size > _MOST_SAMPLES:
        raise ValueError(f"shape={tuple(sides)} is far wider than this PSF; ask for a smaller one")
    distances = np.hypot(y[..., None, None], x)
    radii = np.arange(0, distances.max() + pinhole_radius + 2 * sample_step, sample_step / 2)
    profiles = _intensity(radii, depths, na, index, emission)
    if kind == "confocal":
        profiles = _through_pinhole(profiles, radii, pinhole_radius) * _intensity(radii, depths, na, index, excitation)
    psf = np.array([np.interp(distances, radii, profile).mean(axis=(1, 3)) for profile in profiles]).reshape(sides)
    return psf / psf.sum()


def _usual_immersion_index(na: float) -> float:
    if na < 1:
        return 1  # air
    return 1.33 if na <= 1.25 else 1.515  # water or oil


def _sample_positions(side: int, step: float, sample_step: float) -> Array:
    """Return positions along one axis, at most ``sample_step`` apart, in an array of shape (pixel, sample)."""
    count = math.ceil(step / sample_step)
    return step * np.add.outer(np.arange(side) - side // 2, (np.arange(count) + 0.5) / count - 0.5)


def _intensity(radii: Array, depths: Array, na: float, index: float, wavelength: float) -> Array:
    """Return the intensity by Richards and Wolf's three integrals, in an array of shape (depth, radius)."""
    from scipy import special

    half_angle, wavenumber = math.asin(na / index), 2 * np.pi * index / wavelength
    phase_range = wavenumber * (radii.max() * math.sin(half_angle) + np.abs(depths).max() * (1 - math.cos(half_angle)))
    nodes, weights = special.roots_legendre(int(phase_range / 2) + 24)
    sines, cosines = np.sin((nodes + 1) * half_angle / 2), np.cos((nodes + 1) * half_angle / 2)
    waves = np.exp(1j * wavenumber * np.outer(depths, cosines)) * weights * np.sqrt(cosines) * sines
    arguments = wavenumber * np.outer(sines, radii)
    bessels = special.j0(arguments), special.j1(arguments), special.jv(2, arguments)
    factors = 1 + cosines, 2**0.5 * sines, 1 - cosines
    integrals = ((waves * factor) @ bessel for factor, bessel in zip(factors, bessels, strict=True))
    return np.sum([np.abs(integral) ** 2 for integral in integrals], axis=0)


def _through_pinhole(profiles: Array, radii: Array, radius: float) -> Array:
    """Return the light that passes a pinhole of this ``radius``, for a source at each of the ``radii`` off its axis.

    Each ring of light counts by the arc of it that lies within the pinhole.
    """
    if radius < 2 * radii[1]:
        return profiles
    cosines = (np.add.outer(radii**2, radii**2) - radius**2) / (2 * np.outer(radii, radii) + 1e-300 + 1e-12 * radius**2)
    return profiles @ (radii[:, None] * np.arccos(np.clip(cosines, -1, 1)))
