"""A network in the form that the kernel runs: a list of layers, and the ring buffers between them.

The network is a U-Net of residual blocks, whose skip connections add. A small dense network turns a description of the
noise, the condition, into a bias for each block. In the weights, ``widths`` holds the channels at each level, and
``blocks`` the number of blocks in each stage, on the way down and then up.

The kernel sweeps down a tile in bands of rows, and keeps only the latest rows of each feature map. Positions are in
cells: a cell of level 0 is 2x2 pixels, and each further level doubles its side.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal, Self

import numpy as np

from .._core import Array, aligned_copy
from .._weights import read_shipped

WEIGHTS_VERSION = 2  # Version 1 had no 1x1 convolutions.

Weights = Mapping[str, Array]
BAND = 16  # rows of cells that the layers make in turn
_CHANNEL_MULTIPLE = 16  # the floats in the widest SIMD vector
# This matrix takes three taps to the six points of Winograd's F(4, 3).
_WINOGRAD = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24


@dataclass
class Ring:
    """A ring buffer that holds the latest rows of a feature map."""

    level: int
    channels: int
    rows: int = 0
    margin: int = 0


@dataclass
class Layer:
    """One step of the network.

    "pack" makes the input planes from the pixels and applies a 1x1 convolution, and "unpack" applies the last layer's
    correction to the pixels. "convolve" is a 3x3 or 1x1 convolution. "rectify" is a 3x3 one with a bias and a ReLU, and
    "add" adds one to the target. "block" rectifies, applies the ``second`` convolution of 1x1, and adds its source.
    "down" and "up" change the level.
    """

    kind: Literal["pack", "convolve", "rectify", "add", "block", "down", "up", "unpack"]
    level: int
    source: int  # the index of the ring that it reads
    target: int  # the index of the ring that it writes
    weights: Array | None = None
    second: Array | None = None
    block: str | None = None  # the residual block whose bias it adds
    lag: int = 0  # rows by which it trails the band
    margin: int = 0  # cells beyond the tile that later layers need of it

    @property
    def is_pointwise(self) -> bool:
        return self.weights is not None and self.weights.ndim == 2


@dataclass(frozen=True, eq=False)
class Program:
    weights: Weights
    layers: list[Layer]
    rings: list[Ring]

    @classmethod
    def from_weights(cls, weights: Weights) -> Self:
        layers, rings = _layers_and_rings(weights)
        _set_lags(layers, rings)
        _set_margins(layers, rings)
        return cls(weights, layers, rings)

    @property
    def grid(self) -> int:
        """The side of a cell of the last level, in pixels."""
        return 2 ** len(self.weights["widths"])

    def biases(self, condition: Array) -> list[Array | None]:
        """Return each layer's bias for a condition, or None for a layer that adds none."""

        def dense(name: str, values: Array) -> Array:
            # BLAS is avoided, because its sums may depend on the number of its threads.
            return (self.weights[f"{name}.weight"] * values).sum(axis=1) + self.weights[f"{name}.bias"]

        hidden = np.maximum(dense("condition", condition), 0)
        return [
            dense(f"{layer.block}.bias", hidden).astype(np.float32) if layer.block else None for layer in self.layers
        ]


@cache
def shipped_program(package: str, name: str) -> Program:
    return Program.from_weights(read_shipped(package, name, WEIGHTS_VERSION, oldest=1))


def _padded_channels(count: int) -> int:
    return math.ceil(count / _CHANNEL_MULTIPLE) * _CHANNEL_MULTIPLE


def _packed_taps(taps: Array) -> Array:
    """Pack (output, input, y, x) taps: 3x3 ones as Winograd's points (x, y, input, output), and 1x1 as a matrix."""
    padded = np.zeros((*taps.shape[2:], *map(_padded_channels, taps.shape[1::-1])))
    padded[..., : taps.shape[1], : len(taps)] = taps.T
    if len(padded) == 1:
        return aligned_copy(padded[0, 0], np.float32)
    points = np.kron(_WINOGRAD, _WINOGRAD) @ padded.reshape(9, -1)
    return aligned_copy(points.reshape(6, 6, *padded.shape[2:]), np.float32)


def _layers_and_rings(weights: Weights) -> tuple[list[Layer], list[Ring]]:
    widths, rings = weights["widths"].tolist(), list[Ring]()

    def new_ring(level: int, width: int) -> int:
        rings.append(Ring(level, _padded_channels(width)))
        return len(rings) - 1

    head, level = _packed_taps(weights["head.weight"]), 0
    latest = [new_ring(0, widths[0])]  # the ring that holds the features so far, for each level down to this one
    if head.ndim == 2:
        layers = [Layer("pack", 0, latest[0], latest[0], head)]
    else:
        planes, identity = new_ring(0, head.shape[2]), aligned_copy(np.eye(head.shape[2]), np.float32)
        layers = [Layer("pack", 0, planes, planes, identity), Layer("convolve", 0, planes, latest[0], head)]
    for stage, blocks in enumerate(weights["blocks"].tolist()):
        if stage >= len(widths):
            level -= 1
            taps = aligned_copy(weights[f"up.{level}.weight"].transpose(2, 0, 3, 1), np.float32)
            layers.append(Layer("up", level, source=latest.pop(), target=latest[level], weights=taps))
        elif stage:
            taps = aligned_copy(weights[f"down.{level}.weight"].transpose(2, 3, 1, 0), np.float32)
            level += 1
            latest.append(new_ring(level, widths[level]))
            layers.append(Layer("down", level, source=latest[level - 1], target=latest[level], weights=taps))
        for index in range(blocks):
            block, source, ring = f"stages.{stage}.{index}", latest[level], new_ring(level, widths[level])
            first, second = (_packed_taps(weights[f"{block}.{name}.weight"]) for name in ("first", "second"))
            if second.ndim == 2:
                layers.append(Layer("block", level, source, ring, first, second, block=block))
                latest[level] = ring
            else:
                layers.append(Layer("rectify", level, source, ring, first, block=block))
                layers.append(Layer("add", level, ring, source, second))
    output = new_ring(0, 4 * int(weights["channels"]))
    layers += [
        Layer("convolve", 0, latest[0], output, _packed_taps(weights["tail.weight"])),
        Layer("unpack", 0, output, output),
    ]
    return layers, rings


def _set_lags(layers: list[Layer], rings: list[Ring]) -> None:
    """Make each layer trail the one before by the rows that it looks ahead, and size each ring for all its users."""
    for before, layer in itertools.pairwise(layers):
        lag_by_kind = {"down": (before.lag + 1) // 2, "up": 2 * before.lag, "unpack": before.lag}
        layer.lag = lag_by_kind.get(layer.kind, before.lag + 1)
    for index, ring in enumerate(rings):
        # A reader looks one row back, in cells of its own level. The shift turns those into rows of level 0.
        lags = [(layer.lag + 1) << layer.level for layer in layers if index in (layer.source, layer.target)]
        ring.rows = math.ceil((BAND + max(lags) - min(lags)) / 2**ring.level) + 1


def _set_margins(layers: list[Layer], rings: list[Ring]) -> None:
    for layer, after in reversed(list(itertools.pairwise(layers))):
        margin_by_kind = {"down": 2 * after.margin, "up": after.margin // 2, "unpack": 0}
        layer.margin = margin_by_kind.get(after.kind, after.margin + (not after.is_pointwise))
        if layer.kind == "up":  # it makes whole pairs of cells
            layer.margin += layer.margin % 2
    for layer in layers:
        rings[layer.target].margin = max(rings[layer.target].margin, layer.margin)
