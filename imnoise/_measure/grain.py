"""Whether the grain in an image's flattest parts is white noise, coarse noise, or the scene itself."""

from dataclasses import dataclass

import numpy as np

from .._core import Array
from .levels import FREQUENCY
from .scale import unit_of
from .spectrum import (
    MIDDLE,
    RING,
    FlatBlocks,
    block_powers,
    find_flat_blocks,
    measure_spectrum,
    middle_power,
    ring_deviations,
)

# Deviations of coarse grain, over the scene's range. A camera's noise lies between them.
_FAINT, _STRONG = 0.012, 0.07
# Unevenness, as in FlatBlocks.
_EVEN, _MOST_IN_A_CAMERA = 1.3, 3.2
# The deviation at middle frequencies over that at the highest.
_SLIGHT_ROLLOFF, _CLEAR_ROLLOFF = 1.35, 2
_MOST_TEXTURE = 1.6
_MOST_KURTOSIS = 4.5  # Gaussian noise gives 3


@dataclass(frozen=True, eq=False)
class Grain:
    rolloff: float = 1  # of the spectrum towards the highest frequencies; 1 is white
    coarse_at: FlatBlocks | None = None  # where to measure the noise's spectrum, if that is coarse
    is_scene: bool = False  # a drawing or a wave


def judge_grain(colours: Array, span: float, workers: int) -> Grain:
    """The (channel, z, y, x) ``colours`` decide together, for a camera mixes them. ``span`` is the scene's range."""
    guide = colours[0] if len(colours) == 1 else colours.sum(axis=0, dtype=np.float64) / len(colours) ** 0.5
    where = find_flat_blocks(guide, workers)
    if where is None:
        return Grain()
    spectrum = measure_spectrum(guide, where, workers)
    rings = ring_deviations(spectrum)
    rolloff, strength = float(rings[4] / rings[6]), middle_power(spectrum) ** 0.5 * unit_of(guide) / (span or 1)
    coarse = _is_shaped_like_noise(spectrum, where, rolloff) and _is_spread_like_noise(where, strength, len(colours))
    is_drawing = not coarse and rolloff > _CLEAR_ROLLOFF and where.varying_share < 0.5
    return Grain(rolloff, where if coarse else None, is_drawing or _is_wave(guide, where, coarse, workers))


def _is_shaped_like_noise(spectrum: Array, where: FlatBlocks, rolloff: float) -> bool:
    """Coarse noise and texture both fall off at high frequencies, but noise levels out at low ones."""
    rings = ring_deviations(spectrum)
    texture = np.sort(where.unevenness)[1] * (rings[2] / rings[4]) / rolloff
    # Fine texture in white noise falls off a little, so a slight fall counts only if it is even.
    rolls_off = rolloff > _CLEAR_ROLLOFF or (rolloff > _SLIGHT_ROLLOFF and np.median(where.unevenness) < _EVEN)
    is_pattern = spectrum[RING == 3].max() > 20 * np.median(spectrum[RING == 3])
    return bool(rolls_off and not is_pattern and texture < _MOST_TEXTURE)


def _is_spread_like_noise(where: FlatBlocks, strength: float, channels: int) -> bool:
    """A camera's noise is somewhat uneven. What is much stronger or fainter than that is texture unless it is even."""
    unevenness = float(np.median(where.unevenness))
    like_a_camera = strength > _FAINT and strength * unevenness < _STRONG * channels**0.5
    is_even = (where.unevenness.max() if strength < _FAINT else unevenness) < _EVEN
    return bool((is_even or (like_a_camera and unevenness < _MOST_IN_A_CAMERA)) and where.varying_share > 0.25)


def _is_wave(volume: Array, where: FlatBlocks, coarse: bool, workers: int) -> bool:
    """Whether, in the band where noise is measured, each block's energy sits in a few coefficients."""
    power = block_powers(volume, where.corners[0][::3], workers)[(MIDDLE if coarse else FREQUENCY > 7).ravel()]
    power = power / (power.mean(axis=1, keepdims=True) + 1e-300) + 1e-100
    energy = power.mean(axis=0)
    return bool(np.average(np.mean(power**2, axis=0) / energy**2, weights=energy) > _MOST_KURTOSIS)
