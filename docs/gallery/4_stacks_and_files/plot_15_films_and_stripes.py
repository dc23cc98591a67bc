"""
Films, bands and stripes
========================

The frames of a film share their scene but not their noise. :func:`~imnoise.restoration.low_rank` uses only that, and
blurs nothing. :func:`imnoise.denoise` adds a spatial denoiser. The spot in the sky is in this one frame alone, and both
keep it.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import imnoise


def show(clean: np.ndarray, pictures: dict[str, np.ndarray]) -> None:
    _, axes = plt.subplots(1, len(pictures), figsize=(3 * len(pictures), 3.3), layout="constrained")
    for ax, (name, picture) in zip(axes, pictures.items(), strict=True):
        ax.imshow(picture, cmap="gray", vmin=0, vmax=255)
        ax.set_title(f"{name}, {imnoise.metrics.psnr(clean, picture, data_range=255):.1f} dB")
        ax.axis("off")


scene = camera()[60:220, 170:330] / 1.0
film = np.stack([scene] * 12)
film[5, 15:20, 135:140] -= 110
noisy = imnoise.add_noise(film, sigma=30, rng=0)
results = {
    "noisy": noisy,
    "frame by frame": imnoise.denoise(noisy, axes="TYX", redundancy=False),
    "low_rank": imnoise.restoration.low_rank(noisy, axes="TYX"),
    "denoise": imnoise.denoise(noisy, axes="TYX"),
}
show(film[5], {name: result[5] for name, result in results.items()})
plt.show()

# %%
# Stripes
# -------
# A denoiser takes stripes for lines of the scene. ``stripes=True`` removes them first.

striped = imnoise.add_noise(scene, sigma=6, rng=0) + np.random.default_rng(0).normal(0, 10, 160)
level = imnoise.restoration.remove_stripes(striped)
show(
    scene,
    {
        "striped": striped,
        "denoised": imnoise.denoise(striped),
        "levelled": level,
        "both": imnoise.denoise(striped, stripes=True),
    },
)
