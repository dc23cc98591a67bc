"""Remove electrical interference: a plane wave at any slant, which is equally strong all over the frame."""

import numpy as np

from ..._core import Array

_SMALLEST_SIDE = 48
_MOST_WAVES = 6  # These are enough for a wave that is not a pure sine, with its harmonics.
_GUARD, _REACH = 3, 9  # A peak is compared with the frequencies that lie between so many steps from it.
_PROMINENCE = 150  # It must have this many times their median power. Noise seldom gives a sixth of that.
_MOST_SPREAD = 0.25  # Its amplitudes in the parts of the frame may differ by this share. Those of cloth differ more.
_PARTS = 3


def remove_waves(plane: Array) -> None:
    """Subtract the waves that stand out clearly, in place. Those along rows or columns are left to the stripes."""
    if min(plane.shape) < _SMALLEST_SIDE or not (unit := float(np.ptp(plane))):
        return
    for _ in range(_MOST_WAVES):
        # Mixed differences weaken the scene, and leave a wave's frequency as it is.
        detail = np.diff(np.diff(plane / plane.dtype.type(unit), axis=0), axis=1)
        if (frequency := _strongest_frequency(detail)) is None:
            return
        for _ in range(3):
            parts = _amplitudes(detail, frequency)
            turns = np.angle([np.vdot(parts[:-1], parts[1:]), np.vdot(parts[:, :-1], parts[:, 1:])])
            frequency = frequency + turns * _PARTS / detail.shape
        parts = _amplitudes(detail, frequency)
        if np.std(parts) > _MOST_SPREAD * abs(parts.mean()):
            return
        amplitude = 2 * unit * parts.mean() / np.prod(np.exp(1j * frequency) - 1)
        down, across = (np.exp(1j * f * np.arange(length)) for f, length in zip(frequency, plane.shape, strict=True))
        down *= amplitude
        plane -= np.stack([down.real, -down.imag], 1).astype(plane.dtype) @ np.stack([across.real, across.imag]).astype(
            plane.dtype
        )


def _strongest_frequency(detail: Array) -> Array | None:
    """Return the highest peak of the spectrum, in radians a pixel along (y, x), if it is prominent."""
    from scipy import fft

    taper = np.outer(*(np.hanning(length).astype(detail.dtype) for length in detail.shape))
    power = np.abs(fft.rfft2(detail * taper)) ** 2
    down, across = 2 * np.pi * fft.fftfreq(len(detail)), 2 * np.pi * fft.rfftfreq(detail.shape[1])
    # Next to the axes lie stripes, and next to the highest frequencies lie mosaics and dithers.
    rows, columns = (np.minimum(np.abs(f), np.pi - np.abs(f)) > _GUARD * abs(f[1]) for f in (down, across))
    y, x = np.unravel_index(np.argmax(power * np.outer(rows, columns)), power.shape)
    steps = np.arange(-_REACH, _REACH + 1)
    around = power.take(y + steps, 0, mode="wrap").take(x + steps, 1, mode="clip")
    background = np.median(around[np.maximum.outer(np.abs(steps), np.abs(steps)) > _GUARD])
    return np.array([down[y], across[x]]) if rows[y] and columns[x] and power[y, x] > _PROMINENCE * background else None


def _amplitudes(detail: Array, frequency: Array) -> Array:
    """Return the wave's complex amplitude in each of 3x3 parts of the frame."""
    probes = []
    for f, length in zip(frequency, detail.shape, strict=True):
        members = np.arange(length) * _PARTS // length == np.arange(_PARTS)[:, None]
        probes.append(members * np.exp(-1j * f * np.arange(length)) / members.sum(axis=1, keepdims=True))
    return probes[0] @ (detail @ probes[1].real.T + 1j * (detail @ probes[1].imag.T))
