"""The network that measures the noise. NumPy runs it here, and PyTorch runs this same code to train it.

It is a robust regression, unrolled. The answer is a curve of deviation against brightness for each channel, times a map
by place. In each round every patch compares its own energy with that answer, looks at its neighbours and at a summary
of the whole picture, and then votes on how the curves should move. A patch of texture learns to abstain.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..spectrum import BLOCK_SIDE
from .features import FEATURES, KNOTS, NetworkInput

ESTIMATOR_VERSION = 2
# Speckle is "gamma" in intensity, "nakagami" in amplitude and "log_gamma" in decibels.
LAWS = ("additive", "poisson", "multiplicative", "gamma", "nakagami", "log_gamma", "rician", "unknown")
IMPULSES = ("none", "salt_and_pepper", "random_impulse")
FLAGS = ("correlated", "varies_by_place", "unrelated_channels", "shared_by_channels")
SPECTRUM_FLOOR = 0.01  # This is added to the relative variances before their logarithm, so less counts as no noise.

ROUNDS = 4
_WIDTH, _HIDDEN, _SHARED, _SUMMARY, _READOUT = 64, 128, 13, 128, 192
_VOTES = 6  # Three move the curves, and three more choose patches for the summary.
_NEAR_WIDTH, _FAR_SHARE = 1.0, 1 / 7  # Neighbours count within so many patches, and within this share of the picture.
_LEAST_MASS = 0.002  # A knot with less than this share of the votes mostly follows its channel as a whole.

# The inputs and outputs of each layer.
LAYERS: dict[str, tuple[int, int]] = {
    "entry": (FEATURES, _WIDTH),
    **{
        f"round{index}_{name}": sizes
        for index in range(ROUNDS)
        for name, sizes in {
            "patch": (_WIDTH + 7 + 2 * (3 + _SHARED), _HIDDEN),
            "context": (_SUMMARY, _HIDDEN),
            "update": (_HIDDEN, _WIDTH),
            "ballot": (_WIDTH, _VOTES + 7),
            "pooled": (_SUMMARY + 4 * _WIDTH + 3 * KNOTS, _SUMMARY),
            "summary": (_SUMMARY, _SUMMARY),
        }.items()
    },
    "readout": (_SUMMARY + 2 * FEATURES, _READOUT),
    "spectrum": (_READOUT, 3 * BLOCK_SIDE**2),
    "classes": (_READOUT, 3 + 3 + len(IMPULSES) + len(FLAGS)),
    "law_hidden": (2 * _READOUT + 9, _WIDTH),
    "laws": (_WIDTH, len(LAWS)),
}


class Answer(NamedTuple):
    """Each has a first axis of pictures. Deviations are logarithms, and the last four are logits."""

    curve: Any  # (channel, knot): the deviation, over the channel's reference
    map: Any  # (patch,): the factor on it
    spectrum: Any  # (opponent component, 64): the factor on it by DCT coefficient
    correlations: Any  # (3,): between the opponent components 0 and 1, 0 and 2, 1 and 2
    is_noisy: Any  # (channel,)
    impulses: Any
    flags: Any
    laws: Any


def patch_deviations(curve: Any, shares: Any, xp: Any = np) -> Any:
    """Return the log deviation that the curves give each (picture, channel, patch), before the map."""
    return xp.log((shares @ xp.exp(2 * curve.clip(-12, 12))[..., None])[..., 0] + 1e-12) / 2


def answer_to(
    inputs: NetworkInput,
    weights: Mapping[str, Any],
    xp: Any = np,
    relu: Callable[[Any], Any] = lambda x: np.maximum(x, 0),
) -> Answer:
    """Run the network on a batch of pictures. ``xp`` is NumPy or PyTorch."""

    def linear(name: str, values: Any) -> Any:
        return values @ weights[f"{name}_weight"].T + weights[f"{name}_bias"]

    def joined(*parts: Any) -> Any:
        return xp.concatenate(parts, axis=-1)

    pictures, rows, columns = inputs.features.shape[:3]
    features, shares = inputs.features.reshape(pictures, rows * columns, FEATURES), inputs.shares
    near, far = (_blur(rows, columns, width, xp) for width in (_NEAR_WIDTH, max(rows, columns) * _FAR_SHARE + 1))
    patches, curve, by_place = linear("entry", features), 0 * inputs.absolute, 0 * features[..., :1]
    summary, trust = 0 * patches[:, 0, :1] + weights["start"], by_place + 1
    for name in (f"round{index}" for index in range(ROUNDS)):
        residuals = (inputs.energies - patch_deviations(curve, shares, xp)).swapaxes(1, 2) - by_place
        limited = 2 * xp.tanh(residuals / 2)
        shared = joined(limited + by_place, patches[..., :_SHARED])
        wide = far(joined(trust * shared, trust))
        seen = joined(
            patches, limited, xp.tanh(4 * residuals), by_place, near(shared), wide[..., :-1] / (wide[..., -1:] + 1e-3)
        )
        hidden = relu(linear(f"{name}_patch", seen) + linear(f"{name}_context", summary)[:, None])
        patches = patches + linear(f"{name}_update", hidden)

        ballot = linear(f"{name}_ballot", patches)
        votes = xp.exp(5 * xp.tanh(ballot[..., :_VOTES] / 2.5))
        votes = votes / votes.sum(axis=1, keepdims=True)
        gates, shifts, new_place = ballot[..., _VOTES : _VOTES + 3], ballot[..., _VOTES + 3 : -1], ballot[..., -1:]
        moves = ((1 + xp.tanh(gates)) / 2 * (residuals + by_place - new_place) + shifts) * votes[..., :3]
        pair = xp.stack([moves, votes[..., :3]], axis=1).swapaxes(1, 3).swapaxes(2, 3) @ shares
        overall = moves.sum(axis=1)[..., None]
        curve = curve + (pair[:, :, 0] + _LEAST_MASS * overall) / (pair[:, :, 1] + _LEAST_MASS)
        by_place, trust = new_place, votes[..., :3].mean(axis=2, keepdims=True) * (rows * columns)

        choosers = joined(trust / (rows * columns), votes[..., 3:]).swapaxes(1, 2)
        pooled = joined(
            summary, (choosers @ patches).reshape(pictures, -1), xp.tanh(curve / 3).reshape(pictures, -1) * 2
        )
        summary = summary + linear(f"{name}_summary", relu(linear(f"{name}_pooled", pooled)))

    readout = relu(linear("readout", joined(summary, (choosers[:, :2] @ features).reshape(pictures, -1))))
    classes = linear("classes", readout)
    law_inputs = joined(readout, inputs.sign * readout, _law_misfits(curve, inputs, xp))
    return Answer(
        curve,
        by_place[..., 0],
        linear("spectrum", readout).reshape(pictures, 3, -1),
        xp.tanh(classes[:, :3]),
        classes[:, 3:6],
        classes[:, 6 : 6 + len(IMPULSES)],
        classes[:, 6 + len(IMPULSES) :],
        linear("laws", relu(linear("law_hidden", law_inputs))),
    )


def _blur(rows: int, columns: int, width: float, xp: Any) -> Callable[[Any], Any]:
    """Return a function that takes Gaussian means over the grid of (picture, patch, feature)."""

    def matrix(length: int) -> Any:
        distances = np.subtract.outer(np.arange(length), np.arange(length)) / width
        taps = np.exp(-0.5 * np.minimum(distances**2, 50))
        return xp.asarray((taps / taps.sum(axis=1, keepdims=True)).astype(np.float32))

    down, across = matrix(rows), matrix(columns)

    def blurred(values: Any) -> Any:
        pictures, depth = len(values), values.shape[2]
        turned = (down @ values.reshape(pictures, rows, -1)).reshape(pictures, rows, columns, depth).swapaxes(1, 2)
        back = (across @ turned.reshape(pictures, columns, -1)).reshape(pictures, columns, rows, depth).swapaxes(1, 2)
        return back.reshape(values.shape)

    return blurred


def _law_misfits(curve: Any, inputs: NetworkInput, xp: Any) -> Any:
    """Return how far the curves lie from a constant, a root and a line of the true brightness, and where that lies."""
    curve = curve if xp is np else curve.detach()  # The choice of a kind must not bend what is measured.
    mass = inputs.shares.mean(axis=2) / 3

    def mean(values: Any) -> Any:
        return (mass * values).sum(axis=(1, 2))

    def centred(values: Any) -> Any:
        return values - 3 * (mass * values).sum(axis=2, keepdims=True)

    shape, brightness = centred(curve), centred(inputs.absolute)
    spread = mean(brightness**2)
    columns = [xp.log(mean((shape - power * brightness) ** 2) + 1e-4) / 2 + 2 for power in (0, 0.5, 1)]
    columns += [xp.tanh(mean(shape * brightness) / (spread + 1e-3)) * 3, xp.log(spread + 1e-4) / 2 + 1]
    ends = (
        (inputs.absolute[:, :, 0] + inputs.absolute[:, :, -1]) / 2,
        inputs.absolute[:, :, 0] - inputs.absolute[:, :, -1],
    )
    columns += [
        mean(inputs.absolute) / 3,
        (ends[0] - abs(ends[1]) / 2).mean(axis=1) / 3,
        mean(curve),
        inputs.sign[:, 0],
    ]
    return xp.stack(columns, axis=1)
