"""
Bursts, moving films and volumes
================================

:func:`imnoise.merge` aligns the frames of a hand-held burst and averages them. The dark square is in a different place
in each frame, and leaves no ghost.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage.data import camera

import imnoise


def show(clean: np.ndarray, pictures: dict[str, np.ndarray]) -> None:
    _, axes = plt.subplots(1, len(pictures), figsize=(3 * len(pictures), 3.3), layout="constrained")
    for ax, (name, picture) in zip(axes, pictures.items(), strict=True):
        ax.imshow(picture, cmap="gray", vmin=0, vmax=255)
        ax.set_title(f"{name}, {imnoise.metrics.psnr(clean, picture, data_range=255):.1f} dB")
        ax.axis("off")


shakes = np.random.default_rng(0).uniform(-6, 6, (8, 2))
burst = np.stack([ndimage.shift(camera()[40:240, 150:350] / 1.0, shake)[20:-20, 20:-20] for shake in shakes])
for index, frame in enumerate(burst):
    frame[10 + 8 * index : 16 + 8 * index, 140:146] = 40
noisy = imnoise.add_noise(burst, sigma=30, rng=0)
show(burst[3], {"noisy": noisy[3], "alone": imnoise.denoise(noisy[3]), "merged": imnoise.merge(noisy, reference=3)})
plt.show()

# %%
# A film
# ------
# ``denoise`` does the same for every frame. Here one row is shown over time, so flicker shows as grain.

film = np.stack([camera()[100:164, 180 + t // 2 : 276 + t // 2] for t in range(64)])
noisy = imnoise.add_noise(film, sigma=30, rng=0)
results = {
    "noisy": noisy,
    "frame by frame": imnoise.denoise(noisy, axes="TYX", redundancy=False),
    "together": imnoise.denoise(noisy, axes="TYX"),
}
show(film[:, 40], {name: result[:, 40] for name, result in results.items()})

# %%
# A volume
# --------
# Seen from the side, slices that were denoised alone do not line up.

volume = ndimage.gaussian_filter(imnoise.data.phantom((64, 64, 64)) / 1.0, 0.7)
noisy = imnoise.add_noise(volume, sigma=30, rng=0)
results = {
    "noisy": noisy,
    "slice by slice": imnoise.denoise(noisy, axes="TYX", redundancy=False),
    "together": imnoise.denoise(noisy),
}
show(volume[:, 32], {name: result[:, 32] for name, result in results.items()})
