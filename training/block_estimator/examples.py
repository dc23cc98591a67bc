"""A case, turned into what the estimator is shown and what it should answer."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import fft

from imnoise._core import Array, Image
from imnoise._noise.estimator import (
    IMPULSES,
    KNOTS,
    LAWS,
    NODES,
    SPECTRUM_FLOOR,
    Features,
    Patches,
    block_features,
    fit_formulas,
    memberships,
    nearest_law,
)
from imnoise._noise.impulses import fill_impulses, measure_impulses
from imnoise._noise.spectrum import BLOCK_SIDE, opponent_matrix

from ..instruments.cases import Case

BLOCKS = 640
_FAINTEST = 0.04  # of the quieter blocks' deviation; noise below it is as good as none
_ROUNDING = 12**-0.5
_NONE_BELOW_STEPS = 0.7

Example = dict[str, Array]


def examples_of(rng: Generator, case: Case) -> list[Example]:
    """Of each channel. Impulses give two of each: as they come, and once they are filled."""
    seen = case.shot.seen.astype(np.float32)[:, None]
    examples = _examples(rng, case, seen, np.zeros(len(seen)))
    found = [measure_impulses(volume) for volume in seen] if case.impulses != "none" else []
    if any(amounts := [own.amount for own in found]):
        filled = fill_impulses(Image.of_planes(seen.astype(np.uint8)), found, 1).planes
        examples += _examples(rng, replace(case, impulses="none"), filled, np.array(amounts))
    return examples


def _examples(rng: Generator, case: Case, seen: Array, filled: Array) -> list[Example]:
    shot, channels, side = case.shot, len(seen), seen.shape[-1]
    corners = rng.integers(side - BLOCK_SIDE + 1, size=(BLOCKS, 3)) * [0, 1, 1]
    blocks = Patches.at(seen, corners)
    features = block_features(blocks, filled)
    if any(own is None for own in features):
        return []
    errors = _blocks_of(shot.seen - shot.clean, corners)
    nodes = np.linspace(0, side - 1, NODES).astype(int)
    places = np.zeros(NODES**2) if shot.level is None else np.log(shot.level[np.ix_(nodes, nodes)]).ravel()

    curves, evened = [], []
    for c, own in enumerate(filter(None, features)):
        shares = memberships(own.positions)[:, 1 : 1 + KNOTS]
        variances = np.mean(errors[c] ** 2, axis=(1, 2))
        has_noise = (np.ptp(blocks.pixels[c], axis=1) > 0) | (shot.law in ("none", "poisson"))
        mass = has_noise @ shares
        if shot.deviation:
            curve = shot.deviation(own.levels * np.ones((channels, 1, 1)))[c, 0] * np.exp(places.mean())
        else:
            nearby = np.convolve(variances @ shares, [0.3, 1, 0.3], "same") + 1e-3 * variances.mean()
            curve = np.sqrt(nearby / (np.convolve(shares.sum(axis=0), [0.3, 1, 0.3], "same") + 1e-3))
        rounding = _ROUNDING * max(case.step, shot.deviation is None)
        curve = np.sqrt(curve**2 + (_FAINTEST * own.deviation) ** 2 + rounding**2)
        curves.append((curve, mass))
        evened.append(errors[c] / (shares @ curve)[:, None, None])

    is_white = shot.noise is None and shot.deviation is not None
    spectrum = np.ones((3, BLOCK_SIDE**2))
    if not is_white:
        noise = np.array(evened) if shot.noise is None else _blocks_of(shot.noise, corners)
        noise = fft.dctn(np.tensordot(opponent_matrix(channels), noise, 1), axes=(2, 3), norm="ortho")
        power = np.mean(noise**2, axis=1).reshape(channels, -1) + 1e-12
        spectrum *= power / power.mean()
    law = _law(case, [(own, *pair) for own, pair in zip(filter(None, features), curves, strict=True)])
    shared = {
        "map": places - places.mean(),
        "spectrum": np.log(spectrum + SPECTRUM_FLOOR) / 2,
        "classes": np.array([LAWS.index(law), IMPULSES.index(case.impulses)]),
        "flags": np.array([not is_white, shot.level is not None, case.are_stains]),
        "size": np.array([side**2 / BLOCK_SIDE**2, channels]),
    }
    chosen = rng.permutation(channels)
    return [_example(own, *curves[c]) | shared for c in chosen if (own := features[c])]


def _blocks_of(planes: Array, corners: Array) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(planes, (BLOCK_SIDE, BLOCK_SIDE), (1, 2))
    return windows[:, corners[:, 1], corners[:, 2]].astype(np.float32)


def _law(case: Case, curves: list[tuple[Features, Array, Array]]) -> str:
    own, curve, mass = curves[len(curves) // 2]
    typical = np.exp(np.average(np.log(curve), weights=mass + 1e-9))
    step = max(case.step, case.shot.deviation is None)
    if typical < 1.3 * _FAINTEST * own.deviation or (typical < _NONE_BELOW_STEPS * step and case.shot.law != "poisson"):
        return "none"
    return case.shot.law or nearest_law(fit_formulas(own.levels, curve, mass + 1e-9))


def _example(features: Features, curve: Array, mass: Array) -> Example:
    return {
        "values": features.values.astype(np.float16),
        "positions": features.positions.astype(np.float16),
        "knots": features.knot_values,
        "curve": np.log(curve / features.deviation),
        "weights": np.sqrt(np.minimum(mass * KNOTS / BLOCKS, 2)) + 0.03,
    }
