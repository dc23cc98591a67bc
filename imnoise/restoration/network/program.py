"""A network as the kernel runs it: its layers in order, each with its lag and margin, and the rings between them."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Self

import numpy as np

from ..._core import Array, aligned_copy
from ..._weights import read_weights

WEIGHTS_VERSION = 1

Weights = Mapping[str, Array]
BAND = 16  # rows of cells that the layers make in turn
_CHANNEL_MULTIPLE = 16  # the widest vector
_WINOGRAD = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24


def shipped_weights(channels: int, is_light: bool = False) -> Weights:
    """Only colour has a light network."""
    name = "grey.npz" if channels == 1 else "light.npz" if is_light else "colour.npz"
    with files(__package__).joinpath(name).open("rb") as file:
        return read_weights(file, WEIGHTS_VERSION)


@dataclass
class Ring:
    level: int
    channels: int
    rows: int = 0
    margin: int = 0


@dataclass
class Layer:
    """As the kernel's layout describes it. ``block`` names the residual block whose bias it adds."""

    kind: str
    level: int
    source: int
    target: int
    weights: Array | None = None
    block: str | None = None
    lag: int = 0
    margin: int = 0


@dataclass(frozen=True, eq=False)
class Program:
    weights: Weights
    layers: list[Layer]
    rings: list[Ring]

    @classmethod
    def of(cls, weights: Weights) -> Self:
        layers, rings = _layers_and_rings(weights)
        _set_lags(layers, rings)
        _set_margins(layers, rings)
        return cls(weights, layers, rings)

    @property
    def grid(self) -> int:
        """The side of a cell of the last level, in pixels."""
        return 2 ** len(self.weights["widths"])

    def biases(self, condition: Array) -> list[Array | None]:
        def dense(name: str, values: Array) -> Array:  # not by BLAS, whose sums may depend on its threads
            return (self.weights[f"{name}.weight"] * values).sum(axis=1) + self.weights[f"{name}.bias"]

        hidden = np.maximum(dense("condition", condition), 0)
        return [
            dense(f"{layer.block}.bias", hidden).astype(np.float32) if layer.block else None for layer in self.layers
        ]


def _padded(count: int) -> int:
    return math.ceil(count / _CHANNEL_MULTIPLE) * _CHANNEL_MULTIPLE


def _transformed(taps: Array) -> Array:
    """From (output, input, y, x) to Winograd's points, as (x, y, input, output)."""
    taps = np.pad(taps.astype(np.float64), [(0, _padded(n) - n) for n in taps.shape[:2]] + [(0, 0)] * 2)
    return aligned_copy((_WINOGRAD @ taps @ _WINOGRAD.T).T, np.float32)


def _layers_and_rings(weights: Weights) -> tuple[list[Layer], list[Ring]]:
    """Each level has one ring to which its blocks add, and that is the first of the rings."""
    widths, channels = weights["widths"].tolist(), int(weights["channels"])
    rings = [Ring(level, width) for level, width in enumerate(widths)]

    def new_ring(level: int, width: int) -> int:
        rings.append(Ring(level, _padded(width)))
        return len(rings) - 1

    planes, level = new_ring(0, weights["head.weight"].shape[1]), 0
    layers = [Layer("pack", 0, planes, planes), Layer("convolve", 0, planes, 0, _transformed(weights["head.weight"]))]
    for stage, blocks in enumerate(weights["blocks"].tolist()):
        if stage >= len(widths):
            level -= 1
            taps = aligned_copy(weights[f"up.{level}.weight"].transpose(2, 0, 3, 1), np.float32)
            layers.append(Layer("up", level, level + 1, level, taps))
        elif stage:
            taps = aligned_copy(weights[f"down.{level}.weight"].transpose(2, 3, 1, 0), np.float32)
            level += 1
            layers.append(Layer("down", level, level - 1, level, taps))
        for index in range(blocks):
            block, hidden = f"stages.{stage}.{index}", new_ring(level, widths[level])
            layers.append(Layer("rectify", level, level, hidden, _transformed(weights[f"{block}.first.weight"]), block))
            layers.append(Layer("add", level, hidden, level, _transformed(weights[f"{block}.second.weight"])))
    output = new_ring(0, 4 * channels)
    layers += [
        Layer("convolve", 0, 0, output, _transformed(weights["tail.weight"])),
        Layer("unpack", 0, output, output),
    ]
    return layers, rings


def _set_lags(layers: list[Layer], rings: list[Ring]) -> None:
    """Each layer trails the one before by the rows that it looks ahead. A ring spans all the layers that use it."""
    for before, layer in itertools.pairwise(layers):
        layer.lag = {"down": (before.lag + 1) // 2, "up": 2 * before.lag, "unpack": before.lag}.get(
            layer.kind, before.lag + 1
        )
    for index, ring in enumerate(rings):
        # A reader looks one row back, in cells of its own level.
        lags = [(layer.lag + 1) << layer.level for layer in layers if index in (layer.source, layer.target)]
        ring.rows = math.ceil((BAND + max(lags) - min(lags)) / 2**ring.level) + 1


def _set_margins(layers: list[Layer], rings: list[Ring]) -> None:
    for layer, after in reversed(list(itertools.pairwise(layers))):
        layer.margin = {"down": 2 * after.margin, "up": after.margin // 2, "unpack": 0}.get(
            after.kind, after.margin + 1
        )
        if layer.kind == "up":  # it makes whole pairs of cells
            layer.margin += layer.margin % 2
    for layer in layers:
        rings[layer.target].margin = max(rings[layer.target].margin, layer.margin)
