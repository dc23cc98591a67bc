"""A microscope's PSF, from its optics."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, check_choice, check_integer, check_number, check_per_channel, refuse_unused

_LARGEST = 1 << 27  # values
_SAMPLES_PER_WAVE = 12  # along the radius, in a distance of wavelength / NA
_AIRY_DIAMETER = 1.22  # in that distance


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
    """The PSF of a fluorescence microscope without aberrations.

    Parameters
    ----------
    shape : sequence of int
        ``(y, x)`` for the plane of focus, or ``(z, y, x)``.
    spacing : float or sequence of float
        Between pixels, for all axes or for each, in the unit of ``wavelength``. Micrometres are usual.
    na : float
        The objective's numerical aperture.
    wavelength : float
        That of the emitted light, in vacuum.
    refractive_index : float, optional
        That of the immersion medium, and of the sample. By default it is air's 1 for an aperture under 1, water's 1.33
        up to 1.25, and oil's 1.515 beyond.
    kind : {"widefield", "confocal"}
        The kind of microscope.
    excitation : float, optional
        For ``"confocal"``: the laser's wavelength, by default ``wavelength``.
    pinhole : float, optional
        For ``"confocal"``: its diameter in Airy units of the emitted light, 1 by default.

    Returns
    -------
    ndarray
        Of that shape, with a sum of 1 and its peak at ``shape // 2``.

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
    >>> found = psf.microscope((21, 33, 33), spacing=(0.2, 0.065, 0.065), na=1.4, wavelength=0.52)
    >>> bool(found[10, 16, 16] == found.max())
    True
    """
    if np.ndim(shape) != 1 or len(shape) not in (2, 3):
        raise ValueError(f"shape must be (y, x) or (z, y, x), not {shape!r}")
    sides = [check_integer("shape", side, lowest=1, highest=4097) for side in shape]
    steps = check_per_channel("spacing", spacing, len(sides), each="axis", positive=True)
    na, emission = (
        check_number("na", na, lowest=0.005, highest=2),
        check_number("wavelength", wavelength, positive=True),
    )
    index = (1 if na < 1 else 1.33 if na <= 1.25 else 1.515) if refractive_index is None else refractive_index
    if check_number("refractive_index", index, lowest=1, highest=3) <= na:
        raise ValueError(f"na={na:g} must be under the refractive_index, {index:g}; give that of the immersion")
    resolutions = steps * na / emission
    if resolutions.min() < 1e-3 or resolutions[-2:].max() > 20 or resolutions.max() > 200:
        raise ValueError(
            f"spacing={spacing!r} and wavelength={emission:g} cannot be in one unit; give both in micrometres"
        )
    if check_choice("kind", kind, ("widefield", "confocal")) == "widefield":
        refuse_unused("to kind='widefield'", excitation=excitation, pinhole=pinhole)
    laser = (
        emission
        if excitation is None
        else check_number("excitation", excitation, lowest=emission / 3, highest=3 * emission)
    )
    hole = _AIRY_DIAMETER * emission / na / 2 * (1 if pinhole is None else check_number("pinhole", pinhole, highest=20))

    depths = (np.arange(sides[0]) - sides[0] // 2) * steps[0] if len(sides) == 3 else np.zeros(1)
    fine = min(emission, laser) / na / _SAMPLES_PER_WAVE
    y, x = (_sample_places(side, step, fine) for side, step in zip(sides[-2:], steps[-2:], strict=True))
    if len(depths) * y.size * x.size > _LARGEST:
        raise ValueError(f"shape={tuple(sides)} is far wider than this PSF; ask for a smaller one")
    distances = np.hypot(y[..., None, None], x)
    radii = np.arange(0, distances.max() + hole + 2 * fine, fine / 2)
    profiles = _intensity(radii, depths, na, index, emission)
    if kind == "confocal":
        profiles = _through_pinhole(profiles, radii, hole) * _intensity(radii, depths, na, index, laser)
    psf = np.array([np.interp(distances, radii, profile).mean(axis=(1, 3)) for profile in profiles]).reshape(sides)
    return psf / psf.sum()


def _sample_places(side: int, step: float, fine: float) -> Array:
    """(pixel, sample within it)."""
    count = math.ceil(step / fine)
    return step * np.add.outer(np.arange(side) - side // 2, (np.arange(count) + 0.5) / count - 0.5)


def _intensity(radii: Array, depths: Array, na: float, index: float, wavelength: float) -> Array:
    """By (depth, radius)."""
    from scipy import special

    widest, wavenumber = math.asin(na / index), 2 * np.pi * index / wavelength
    turns = wavenumber * (radii.max() * math.sin(widest) + np.abs(depths).max() * (1 - math.cos(widest)))
    nodes, weights = special.roots_legendre(int(turns / 2) + 24)
    sines, cosines = np.sin((nodes + 1) * widest / 2), np.cos((nodes + 1) * widest / 2)
    waves = np.exp(1j * wavenumber * np.outer(depths, cosines)) * weights * np.sqrt(cosines) * sines
    across = wavenumber * np.outer(sines, radii)
    bessels = special.j0(across), special.j1(across), special.jv(2, across)
    factors = 1 + cosines, 2**0.5 * sines, 1 - cosines
    return np.sum([np.abs((waves * factor) @ own) ** 2 for factor, own in zip(factors, bessels, strict=True)], axis=0)


def _through_pinhole(profiles: Array, radii: Array, radius: float) -> Array:
    """Each ring of light counts by the arc of it that lies in a pinhole, which is each of the radii off its centre."""
    if radius < 2 * radii[1]:
        return profiles
    cosines = (np.add.outer(radii**2, radii**2) - radius**2) / (2 * np.outer(radii, radii) + 1e-300 + 1e-12 * radius**2)
    return profiles @ (radii[:, None] * np.arccos(np.clip(cosines, -1, 1)))
