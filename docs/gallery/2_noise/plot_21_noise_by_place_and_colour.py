"""
Noise by place and colour
=========================

:func:`imnoise.denoise` measures where the noise is and how the channels share it. It is told nothing about these three
pictures: one has a clean top, one has grain that is alike in all channels, and one has noise in red alone.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage.data import chelsea

import imnoise


def show(pictures: dict[str, tuple[np.ndarray, np.ndarray]]) -> None:
    _, axes = plt.subplots(2, len(pictures), figsize=(3 * len(pictures), 6), layout="constrained")
    for column, (name, pair) in zip(axes.T, pictures.items(), strict=True):
        for ax, title, picture in zip(column, (name, "denoised"), pair, strict=True):
            ax.imshow(picture.clip(0, 255) / 255)
            ax.set_title(f"{title}, {imnoise.metrics.psnr(clean, picture, data_range=255):.1f} dB")
            ax.axis("off")


clean, rng = chelsea()[40:232, 110:302] / 1.0, np.random.default_rng(0)
grain = rng.normal(0, 20, clean.shape)
noisy = {
    "a clean top": clean + grain * (np.arange(192) > 70)[:, None, None],
    "shared grain": clean + grain[..., :1],
    "red alone": clean + grain * [1, 0, 0],
}
show({name: (picture, imnoise.denoise(picture)) for name, picture in noisy.items()})
plt.show()

# %%
# Blotches of colour
# ------------------
# ``color_strength`` smooths the colours more, and leaves the detail of the brightness.

blotches = ndimage.gaussian_filter(rng.normal(0, 50, clean.shape), (2, 2, 0))
blotched = clean + grain / 3 + blotches - blotches.mean(axis=2, keepdims=True)
show({f"color_strength={factor}": (blotched, imnoise.denoise(blotched, color_strength=factor)) for factor in (1, 3)})

# %%
# Complex images
# --------------
# The result is complex too, so it has a cleaner phase as well as a cleaner magnitude.

field = clean[..., 1] * np.exp(1j * np.linspace(0, 9, 192)) + 2 * (grain[..., 0] + 1j * grain[..., 1])
_, axes = plt.subplots(1, 2, figsize=(6, 3.3), layout="constrained")
for ax, title, values in zip(axes, ("noisy phase", "denoised"), (field, imnoise.denoise(field)), strict=True):
    ax.imshow(np.angle(values), cmap="twilight")
    ax.set_title(title)
    ax.axis("off")
plt.show()
