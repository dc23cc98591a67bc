"""From an image to an estimate for each of its channels."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image
from ..measure import block_corners, regress_on_other_rows, representative_sample, sample_values
from ..spectrum import BLOCK_SIDE
from .features import KNOTS, Patches, block_features, memberships
from .network import Answer, answer_to, shipped_weights

_BLOCKS = 2560  # of one channel or three; more no longer change the estimate
_BLOCKS_OF_A_SERIES, _FEWEST_OF_A_MEMBER = 20_000, 200
_MOST_OVERLAP = 3  # blocks on each pixel
_FEWEST_PIXELS = 256
_CANDIDATES = 12  # times as many blocks are tried where some are invalid
_MOST_INVALID = 2  # pixels of a block; they are filled, and so few lower sigma by about 1%
_ENOUGH_VALID = 0.15  # of the blocks that the valid pixels could make


@dataclass(frozen=True, eq=False)
class Estimate:
    """Of one channel. The points of its curve rise, and are in the image's units."""

    levels: Array
    deviations: Array
    weights: Array  # the share of the blocks at each
    answer: Answer
    has_places: bool  # or the blocks came from pieces, and the map means nothing


def is_large_enough(image: Image) -> bool:
    return sorted(image.pixels.shape[1:])[1] >= BLOCK_SIDE and image.planes[0].size >= _FEWEST_PIXELS


def estimate_noise(image: Image, filled: Array, has_places: bool = True) -> list[Estimate | None]:
    """Three channels are taken for colour, and others alone. One that is flat gives None.

    ``filled`` is the share of each one's pixels that were impulses.
    """
    if image.channels not in (1, 3):
        return [estimate_noise(image.select([c]), filled[[c]], has_places)[0] for c in range(image.channels)]
    blocks, disjoint, is_whole = _sample(image, _BLOCKS)
    return _estimates(blocks, None, filled, disjoint, has_places and is_whole)


def estimate_series(image: Image, colours: int) -> list[Estimate | None]:
    """For channels that show one scene, ``colours`` at a time. Each is judged by what the others cannot predict."""
    members = image.channels // colours
    most = int(np.clip(_BLOCKS_OF_A_SERIES // image.channels, _FEWEST_OF_A_MEMBER, _BLOCKS))
    blocks, disjoint, is_whole = _sample(image, most)
    detail, inflation = _unpredicted(blocks, members, disjoint * BLOCK_SIDE**2 * colours)
    found: list[Estimate | None] = []
    for m in range(members):
        member, unexplained = (_channels(both, slice(m * colours, (m + 1) * colours)) for both in (blocks, detail))
        for estimate in _estimates(member, unexplained, np.zeros(colours), disjoint, is_whole):
            found.append(replace(estimate, deviations=estimate.deviations / inflation[m]) if estimate else None)
    return found


def _channels(blocks: Patches, chosen: slice) -> Patches:
    return replace(blocks, pixels=blocks.pixels[chosen], surroundings=blocks.surroundings[chosen])


def _unpredicted(blocks: Patches, members: int, samples: float) -> tuple[Patches, Array]:
    """What regressing each member's detail on the others' leaves, and the factor by which that raises its noise."""
    fine, wide = (
        (values - values.mean(axis=2, keepdims=True)).reshape(members, -1)
        for values in (blocks.pixels, blocks.surroundings)
    )
    if (regression := regress_on_other_rows(fine, samples)) is None:
        return blocks, np.ones(members)
    residual, inflation = regression
    pixels, surroundings = ((residual @ values).reshape(blocks.pixels.shape) for values in (fine, wide))
    return replace(blocks, pixels=pixels, surroundings=surroundings), inflation


def _sample(image: Image, most: int) -> tuple[Patches, float, bool]:
    """Valid blocks, how many of them could lie apart, and whether they were taken from the image as it is."""
    pixels = image.pixels
    most = min(most, max(_MOST_OVERLAP * pixels[0].size // BLOCK_SIDE**2, _FEWEST_OF_A_MEMBER))
    if min(pixels.shape[2:]) >= BLOCK_SIDE and len(corners := _valid_corners(image, most)):
        count = pixels[0].size if image.valid is None else np.count_nonzero(image.valid) / image.channels
        return Patches.at(pixels, corners), min(count / BLOCK_SIDE**2, len(corners)), True
    pieces = representative_sample(image).pixels
    if min(pieces.shape[2:]) < BLOCK_SIDE:
        pieces = np.pad(pieces, [(0, 0), (0, 0), *((0, max(BLOCK_SIDE - n, 0)) for n in pieces.shape[2:])], "symmetric")
    return Patches.at(pieces, block_corners(pieces[0], most)), min(pieces[0].size / BLOCK_SIDE**2, most), False


def _valid_corners(image: Image, most: int) -> Array:
    if image.valid is None:
        return block_corners(image.pixels[0], most)
    valid = image.as_pixels(image.valid)
    valid = np.logical_and.reduce([mask for mask in valid if mask.any()] or valid)
    corners = block_corners(valid, _CANDIDATES * most)
    counts = sliding_window_view(valid, (BLOCK_SIDE,) * 2, (1, 2))[*corners.T].sum(axis=(1, 2))
    kept = corners[counts >= BLOCK_SIDE**2 - _MOST_INVALID]
    is_enough = len(kept) and len(kept) >= _ENOUGH_VALID * counts.sum() / BLOCK_SIDE**2
    return sample_values(kept, most, axes=1) if is_enough else kept[:0]


def _estimates(
    blocks: Patches, detail: Patches | None, filled: Array, disjoint: float, has_places: bool
) -> list[Estimate | None]:
    found: list[Estimate | None] = []
    for features in block_features(blocks, filled, detail):
        if features is None:
            found.append(None)
            continue
        answer = answer_to(features, disjoint, shipped_weights())
        shares = memberships(features.positions)[:, 1 : 1 + KNOTS].mean(axis=0) + 1e-6
        levels, knot = np.unique(features.levels, return_inverse=True)  # knots fall together where blocks are alike
        weights = np.bincount(knot, shares)
        deviations = features.deviation * np.exp(np.bincount(knot, shares * answer.curve) / weights)
        found.append(Estimate(levels, deviations, weights, answer, has_places))
    return found
