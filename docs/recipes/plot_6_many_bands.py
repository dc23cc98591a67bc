"""
Many bands
==========

A hyperspectral cube has many bands but few materials, so its bands repeat one another while their noise does not. That
lets even a very noisy band be rebuilt from the rest. :func:`~imnoise.restoration.low_rank` uses only this, and blurs
nothing. :func:`imnoise.denoise` adds a spatial denoiser, which gains more and takes longer.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut

import imnoise

rng = np.random.default_rng(0)
materials, wavelengths = astronaut()[30:190, 140:300] / 255, np.linspace(0, 1, 24)
spectra = np.exp(-(((wavelengths - [[0.15], [0.5], [0.85]]) / 0.3) ** 2))
cube = rng.normal(materials @ spectra, np.where(np.arange(24) == 12, 0.5, 0.1)).astype(np.float32)

low_rank = imnoise.restoration.low_rank(cube, axes="YXC")
denoised = imnoise.denoise(cube, axes="YXC")

pictures = {"the worst band": cube[..., 12], "low_rank": low_rank[..., 12], "denoise": denoised[..., 12]}
_, axes = plt.subplots(1, len(pictures), figsize=(11, 4), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="gray", vmin=0, vmax=1.5)
    ax.set_title(title)
    ax.axis("off")
plt.show()

# %%
# * Name the axes. Without them, a last axis longer than 4 is taken for depth.
# * Each band gets its own noise level.
# * Stripes are kept, for they may be the lines of a spectrum, but the report mentions them. ``stripes=True`` removes
#   them. :func:`~imnoise.restoration.remove_stripes` does that alone, and also takes out dead columns and waves.
# * The same calls serve diffusion MRI, as ``axes="XYZT"``, and films, as ``axes="TYX"``.
