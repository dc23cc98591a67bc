"""Between a PyTorch network and the weights file that the package reads."""

from pathlib import Path

import numpy as np
import torch

from imnoise._core import read_weights
from imnoise.restoration._cnn import WEIGHTS_VERSION

from .network import Network


def save(network: Network, path: Path) -> None:
    arrays = {name: weight.contiguous().numpy().astype(np.float16) for name, weight in network.state_dict().items()}
    widths = [network.head.out_channels, *(layer.out_channels for layer in network.down)]
    blocks = [len(stage) for stage in network.stages]
    np.savez_compressed(
        path, version=WEIGHTS_VERSION, channels=network.channels, widths=widths, blocks=blocks, **arrays
    )


def load(path: Path) -> Network:
    stored = read_weights(path, WEIGHTS_VERSION)
    network = Network(int(stored["channels"]), stored["widths"].tolist(), stored["blocks"].tolist())
    network.load_state_dict({name: torch.from_numpy(stored[name]).float() for name in network.state_dict()})
    return network
