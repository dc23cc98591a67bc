"""Make the pictures in docs/images, from Stefan van der Walt's photograph (CC0) that ships with scikit-image."""

from pathlib import Path

import numpy as np
from skimage.data import chelsea

import imnoise

folder = Path(__file__).parents[1] / "docs/images"
noisy = imnoise.add_noise(chelsea()[40:, 70:410], "poisson", gain=3, rng=0)
imnoise.io.imwrite(folder / "noisy.png", noisy)
white_gap = np.full_like(noisy[:, :8], 255)
imnoise.io.imwrite(folder / "before_and_after.png", np.hstack([noisy, white_gap, imnoise.denoise(noisy)]))
