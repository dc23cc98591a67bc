"""The estimator's forward pass. training/estimator/network.py is the same in PyTorch, and explains it."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ..._core import Array
from ..._weights import read_weights
from ..spectrum import BLOCK_SIDE
from .features import KNOTS, NODES, Features, memberships, size_feature

# Speckle is "gamma" in intensity, "nakagami" in amplitude and "log_gamma" in decibels.
LAWS = ("none", "additive", "poisson", "multiplicative", "gamma", "nakagami", "log_gamma", "rician", "unknown")
IMPULSES = ("none", "salt_and_pepper", "random_impulse")
FLAGS = ("correlated", "varies_by_place", "unrelated_channels")
SPECTRUM_FLOOR = 0.01  # added to the relative variances before their logarithm: less counts as no noise
ESTIMATOR_VERSION = 1
HEADS, ROUNDS = 4, 3


class Answer(NamedTuple):
    curve: Array  # log deviation by knot, over that of the quieter blocks
    map: Array  # and the log factor on it by node
    spectrum: Array  # and by opponent channel and coefficient
    laws: Array  # logits
    impulses: Array
    flags: Array


@cache
def shipped_weights() -> Mapping[str, Array]:
    with files(__package__).joinpath("weights.npz").open("rb") as file:
        return {name: array.astype(np.float32) for name, array in read_weights(file, ESTIMATOR_VERSION).items()}


def answer_to(features: Features, disjoint_blocks: float, weights: Mapping[str, Array]) -> Answer:
    def linear(name: str, values: Array) -> Array:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def perceptron(name: str, values: Array, context: Array | float = 0) -> Array:
        return linear(f"{name}.second", np.maximum(linear(f"{name}.first", values) + context, 0))

    shares, knots = memberships(features.positions), features.knot_values
    heights = np.pad(knots[:, 0] / 3, (1, NODES**2))
    size = np.full_like(heights, size_feature(np.array(disjoint_blocks)))
    tokens = weights["tokens"] + linear("setting", np.column_stack([heights, size]))
    blocks = linear("entry", features.values)
    for turn in (f"rounds.{index}" for index in range(ROUNDS)):
        blocks += perceptron(f"{turn}.block", blocks, shares @ linear(f"{turn}.read", tokens))
        votes = np.exp(6 * np.tanh(linear(f"{turn}.vote", blocks) / 3))
        votes /= votes.sum()
        mass = shares.T @ votes + 1e-4
        tokens += linear(f"{turn}.pooled", np.hstack([shares.T @ (votes * blocks) / mass, np.log(mass) / 3 + 1]))
        normal = tokens / np.sqrt(np.mean(tokens**2, axis=1, keepdims=True) + 1)
        tokens += linear(f"{turn}.attended", _attention(linear(f"{turn}.attention", normal)))
        tokens += perceptron(f"{turn}.token", tokens)

    whole, levels, places = np.split(tokens, [1, 1 + KNOTS])
    pooled = np.concatenate([whole[0], levels.mean(axis=0), places.mean(axis=0), votes[:, 0] @ features.values])
    summary = np.maximum(linear("summary", pooled), 0)
    curve, by_place = linear("curve", levels), linear("map", places)
    left = curve - knots[:, 1:] * np.array([0, 0.5, 1], np.float32)
    by_knot = np.maximum(linear("knot", np.hstack([levels, 3 * (left - left[2:-2].mean(axis=0)), knots / 3])), 0)
    answer = (
        curve[:, 0],
        (by_place - by_place.mean()).reshape(NODES, NODES),
        linear("spectrum", summary).reshape(3, BLOCK_SIDE, BLOCK_SIDE),
        perceptron("laws", np.concatenate([summary, by_knot.mean(axis=0)])),
        *np.split(linear("flags", summary), [len(IMPULSES)]),
    )
    return Answer(*(part.astype(np.float64) for part in answer))


def _attention(projected: Array) -> Array:
    queries, keys, values = projected.reshape(len(projected), 3, HEADS, -1).transpose(1, 2, 0, 3)
    scores = queries @ keys.swapaxes(1, 2) / 2
    odds = np.exp(scores - scores.max(axis=2, keepdims=True))
    return np.hstack(odds / odds.sum(axis=2, keepdims=True) @ values)
