"""Convert between a PyTorch network and the weights file that the package reads."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from imnoise._network import WEIGHTS_VERSION
from imnoise._weights import read_weights

from .network import Network


def to_arrays(network: Network) -> dict[str, Any]:
    arrays = {name: weight.contiguous().numpy().astype(np.float16) for name, weight in network.state_dict().items()}
    blocks = [len(stage) for stage in network.stages]
    return {
        "version": WEIGHTS_VERSION,
        "channels": network.channels,
        "widths": network.widths,
        "blocks": blocks,
    } | arrays


def load(path: Path) -> Network:
    stored = read_weights(path, WEIGHTS_VERSION, oldest=1)
    is_pointwise = stored["head.weight"].shape[-1] == 1
    network = Network(int(stored["channels"]), stored["widths"].tolist(), stored["blocks"].tolist(), is_pointwise)
    if "factors" in stored:
        network.become_prior(torch.zeros(stored["factors"].shape), torch.zeros(network.condition.in_features))
    network.load_state_dict({name: torch.from_numpy(stored[name]).float() for name in network.state_dict()})
    return network
