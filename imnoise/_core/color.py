"""A space in which channels are decorrelated and their noise is alike."""

import numpy as np

from .arrays import Array


def opponent_matrix(channels: int) -> Array:
    """The orthonormal DCT across channels. For RGB that is the opponent space; its first row is the luminance."""
    frequency, channel = np.ogrid[:channels, :channels]
    return np.cos(np.pi * frequency * (channel + 0.5) / channels) * np.sqrt(np.where(frequency, 2, 1) / channels)
