"""Work out each black or white pixel's chance of being an impulse, and not part of the scene.

An impulse strikes regardless of its surroundings. So among all pixels whose surroundings look alike, any excess of
white ones over the share of salt must belong to the scene. Thin lines, print and clipped highlights thus need no rules
of their own. The idea is that of Weissman et al., "Universal discrete denoising: known channel", 2005.
"""

import numpy as np

from ..._core import Array, even_tile_shape, tile_slices, window_sums, with_margins
from .measure import Impulses

_RADIUS = 3  # The surroundings reach this far.
_RING = (2 * _RADIUS + 1) ** 2 - 9  # So many of them lie beyond the eight neighbours.
_TILE_SIDE = 256  # Surroundings are counted within tiles of this side, for a picture changes from place to place.
_CROWDING = 1.5, 3, 6  # Surroundings differ by how many standard deviations their ring holds more than chance gives.
_CLOSENESS = 0.04, 0.15, 0.4  # They also differ by how near their other pixels lie, as a share of the scene's range.
_PRIOR_PIXELS = 6  # Rare surroundings are drawn towards more common ones, as if by so many more pixels.
_SIGNIFICANCE = 2.5  # An excess counts only beyond so many standard deviations.


def impulse_chances(volume: Array, impulses: Impulses) -> Array:
    """Return the chance that each pixel of a (z, y, x) channel was changed by salt or pepper."""
    chances = np.zeros(volume.shape, np.float32)
    kinds = (impulses.black, impulses.pepper), (impulses.white, impulses.salt)
    if not (amount := impulses.pepper + impulses.salt):
        return chances
    largest = max(_TILE_SIDE**2 // volume[0].size, 1), _TILE_SIDE, _TILE_SIDE
    for tile in tile_slices(volume.shape, even_tile_shape(volume.shape, largest)):
        outer, inner = with_margins(tile, (0, _RADIUS, _RADIUS))
        padded = np.pad(volume[outer], [(0, 0), (_RADIUS, _RADIUS), (_RADIUS, _RADIUS)], "reflect")
        hits = [padded == np.float64(level) for level, _ in kinds]
        for hit, (level, share) in zip(hits, kinds, strict=True):
            if share:
                distances = np.abs(padded - np.float64(level)) / (impulses.span or impulses.white - impulses.black)
                chances[tile] += _chances(hit, hits[0] | hits[1], distances, share, amount)[inner]
    return chances


def _shifted(padded: Array, y: int = 0, x: int = 0) -> Array:
    return padded[:, _RADIUS + y : padded.shape[1] - _RADIUS + y, _RADIUS + x : padded.shape[2] - _RADIUS + x]


def _sum_of_neighbours(padded: Array) -> Array:
    return window_sums(padded[:, _RADIUS - 1 : 1 - _RADIUS, _RADIUS - 1 : 1 - _RADIUS], 3, (1, 2)) - _shifted(padded)


def _chances(hit: Array, extreme: Array, distances: Array, share: float, amount: float) -> Array:
    """Return the chances for the pixels that ``hit`` marks. ``extreme`` marks both levels, of ``amount`` together."""
    marks, ordinary = hit.view(np.uint8), (~extreme).view(np.uint8)
    neighbours, is_hit = _sum_of_neighbours(marks), _shifted(hit)
    ring = window_sums(marks, 2 * _RADIUS + 1, (1, 2)) - neighbours - _shifted(marks)
    others = _sum_of_neighbours(ordinary)
    mean_distance = _sum_of_neighbours(np.minimum(distances, 1).astype(np.float32) * ordinary) / np.maximum(others, 1)
    closeness = (1 + sum((mean_distance > step).view(np.uint8) for step in _CLOSENESS)) * (others > 0)
    closeness += (len(_CLOSENESS) + 2) * (window_sums(ordinary, 2 * _RADIUS + 1, (1, 2)) == _shifted(ordinary)).view(
        np.uint8
    )

    # Where part of the picture has no impulses, the share is higher in the rest: beside others, but touching none.
    amid = (ring > 0) & (neighbours == 0) & (closeness == len(_CLOSENESS) + 1)
    share = max(share, float(np.count_nonzero(is_hit & amid)) / (np.count_nonzero(amid) + _RING))
    excess = (np.arange(_RING + 1) - _RING * share) / np.sqrt(_RING * share * (1 - share) + 0.5)
    coarse = (np.digitize(excess, _CROWDING)[ring] * (len(_CLOSENESS) + 3) + closeness) * 9 + neighbours
    pairs = [(_shifted(marks, y, x), _shifted(marks, -y, -x)) for y, x in ((0, 1), (1, 0), (1, 1), (1, -1))]
    is_on_a_line = np.bitwise_or.reduce([before & after for before, after in pairs])
    fine = (coarse * 5 + sum(pairs[0] + pairs[1])) * 2 + is_on_a_line

    rates = np.full(np.count_nonzero(is_hit), share)
    for contexts in coarse, fine:
        chosen = contexts[is_hit]
        # The pixel itself is left out of the count.
        counts, hits = np.bincount(contexts.ravel())[chosen] - 1, np.bincount(chosen)[chosen] - 1
        beyond = hits - counts * rates
        by_chance = _SIGNIFICANCE * np.sqrt(counts * rates * (1 - rates))
        rates = rates + np.sign(beyond) * np.maximum(np.abs(beyond) - by_chance, 0) / (counts + _PRIOR_PIXELS)
    in_scene = np.clip((rates - share) / max(1 - amount, 0.01), 0, 1)
    chances = np.zeros(is_hit.shape, np.float32)
    chances[is_hit] = np.minimum(share * (1 - in_scene) / np.maximum(rates, 1e-9), 1)
    return chances
