"""Make the pictures in docs/images."""

from pathlib import Path

import numpy as np

import imnoise

folder = Path(__file__).parents[1] / "docs/images"
noisy = imnoise.add_noise(imnoise.data.dead_leaves((224, 352), color=True), "poisson", gain=5, rng=0)
imnoise.io.imwrite(folder / "noisy.png", noisy)
imnoise.io.imwrite(
    folder / "before_and_after.png", np.hstack([noisy, np.full_like(noisy[:, :8], 255), imnoise.denoise(noisy)])
)
