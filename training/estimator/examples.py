"""Turn a simulated picture into what the estimator is shown and what it should answer."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from imnoise._core import Array, Image
from imnoise._noise.estimator import (
    BY_RING,
    IMPULSES,
    LAWS,
    PATCH_SIDE,
    SPECTRUM_FLOOR,
    PatchGrid,
    grid_corners,
    patch_features,
    transformed,
)
from imnoise._noise.impulses import fill_impulses, measure_impulses
from imnoise._noise.spectrum import BLOCK_DCT, BLOCK_SIDE, opponent_matrix

from ..instruments.pictures import Picture

NO_LABEL = -100  # PyTorch's cross entropy passes over it.
_MOST_PATCHES = 256
_ROUNDING_VARIANCE = 0.13  # In squared steps. Noise with less is hardly more than rounding, which has 1/12.
_FAINT_SHARE = 0.06  # Noise with less than this share of a patch's fine detail is as good as none.
_UNSEEN_ERROR = 1 / 150  # Errors under this share of the picture's range do not count.
_LEAST_LEVEL = 0.04  # The map is asked to fall this far where the picture is clean.
_BLOCK_DCT = np.kron(BLOCK_DCT, BLOCK_DCT).T.astype(np.float32)
Example = dict[str, Array]


def example_of(picture: Picture, *, fill: bool) -> Example | None:
    """Return None if the picture is flat. With ``fill``, its impulses are filled first, as ``denoise`` would."""
    pair, stored, filled = picture.pair, picture.stored.astype(np.float32), 0.0
    tops, lefts, step = grid_corners(pair.side, pair.side, _MOST_PATCHES)

    def patches(planes: Array) -> Array:
        windows = sliding_window_view(planes.astype(np.float32, copy=False), (PATCH_SIDE, PATCH_SIDE), (1, 2))
        return windows[:, tops[:, None], lefts].reshape(len(planes), -1, PATCH_SIDE, PATCH_SIDE)

    if fill:
        impulses = [measure_impulses(plane[None]) for plane in stored]
        filled = float(np.mean([channel.amount for channel in impulses]))
        stored = fill_impulses(Image.of_planes(stored), impulses, 1).planes
    described = patch_features(PatchGrid(patches(stored), (len(tops), len(lefts)), step), filled)
    if described is None:
        return None
    inputs, references = described.inputs, described.references[: len(stored), None].astype(np.float32)

    noise = patches(
        np.where(stored != picture.stored, stored, pair.noisy) - pair.clean if fill else pair.noisy - pair.clean
    )
    noise -= noise.mean(axis=(2, 3), keepdims=True)
    noise /= references[..., None, None]
    variances = np.square(noise).sum(axis=(2, 3)) / (PATCH_SIDE**2 - 1)
    negligible = _FAINT_SHARE**2 * np.exp(2 * inputs.energies[: len(stored)]) + 1e-4
    negligible += _ROUNDING_VARIANCE * (picture.step / references) ** 2
    is_present = variances > negligible
    whitened = noise * (is_present / np.sqrt(variances + 1e-12))[..., None, None]
    rings = np.square(transformed(whitened)).sum(axis=(0, 1)) @ BY_RING / max(is_present.sum(), 1) + 1e-3
    spectrum, correlations, between_channels = _spectrum(whitened)

    clean = patches(pair.clean)
    is_burnt = (clean > picture.white).mean(axis=(2, 3)) > 0.5
    signal = np.square(transformed(clean - clean[..., :1, :1])) @ BY_RING / np.square(references)[..., None]
    unseen_error = (_UNSEEN_ERROR * np.ptp(np.quantile(pair.clean[:, ::3, ::3], [0, 0.995]))) ** 2 + 1e-6
    is_noisy = (variances > 2 * negligible).mean(axis=1) > 0.08
    if is_noisy.any():
        unseen_error = min(unseen_error, float(np.mean(variances * references**2)))
    levels = np.log(np.square(patches(pair.level[None])[0]).mean(axis=(1, 2)) + _LEAST_LEVEL**2) / 2
    # The few patches at a rare brightness count for more, so that the whole curve is learned.
    rarity = (inputs.shares / (inputs.shares.mean(axis=1, keepdims=True) * inputs.shares.shape[2] + 0.05)).sum(axis=2)

    def per_channel(values: Array) -> Array:
        return np.broadcast_to(values, (3, *values.shape[1:]))

    has_impulses = picture.impulses != "none" and not filled
    law = (
        NO_LABEL
        if has_impulses or not is_noisy.any()
        else LAWS.index(picture.law if picture.law in LAWS else "unknown")
    )
    flags = (
        np.log(rings).std() > 0.2,
        levels.std() > 0.06,
        pair.are_unrelated,
        len(stored) == 3 and between_channels > 0.15,
    )
    return inputs._asdict() | {
        "noise": per_channel(np.log(variances + 1e-8) / 2),
        "negligible": per_channel(np.log(negligible) / 2),
        "signal": per_channel(np.log(signal + 1e-8) / 2),
        "rings": rings,
        "worth": per_channel(np.log(references[:, 0] ** 2 / unseen_error) / 2),
        "weights": (1 + np.minimum(rarity, 6)) / 2 * ~is_burnt,
        "map": levels,
        "spectrum": np.log(spectrum + SPECTRUM_FLOOR) / 2,
        "correlations": correlations,
        "is_noisy": per_channel(is_noisy),
        "classes": np.array([law, IMPULSES.index(picture.impulses) if has_impulses else 0]),
        "flags": np.array(flags),
    }


def _spectrum(whitened: Array) -> tuple[Array, Array, float]:
    """Return the variances of the 8x8 DCT by opponent component, and how those and the channels correlate."""
    quarters = whitened.reshape(len(whitened), -1, 2, BLOCK_SIDE, 2, BLOCK_SIDE).swapaxes(3, 4)
    coefficients = quarters.reshape(len(whitened), -1, BLOCK_SIDE**2) @ _BLOCK_DCT
    coefficients[..., 0] *= (4 / 3) ** 0.5  # The four quarters have lost their common mean.
    coefficients = np.broadcast_to(coefficients, (3, *coefficients.shape[1:]))
    opponent = np.tensordot(opponent_matrix(3).astype(np.float32), coefficients, 1)
    power = np.square(opponent).mean(axis=1) + 1e-12
    covariance = np.tensordot(opponent, opponent, ((1, 2), (1, 2))) / opponent[0].size / power.mean()
    deviations = np.sqrt(np.diag(covariance) + SPECTRUM_FLOOR)
    by_channel = opponent_matrix(3).T @ covariance @ opponent_matrix(3)
    above = np.triu_indices(3, 1)
    return (
        power / power.mean(),
        (covariance / np.outer(deviations, deviations))[above],
        float(np.abs(by_channel[above]).max()),
    )
