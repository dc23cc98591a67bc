"""
Astronomy
=========

A sky frame spans a vast range, and has pixels that mean nothing. Pass the bad ones as NaN or in a ``mask``: they come
back as they were, and do not spread. Bright stars and cosmic rays are kept. If the header gives the gain and the read
noise, say so, for those are more exact than any estimate.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import hubble_deep_field

import imnoise

rng = np.random.default_rng(0)
electrons = 200 + 4000 * (hubble_deep_field()[300:560, 300:560].mean(axis=2) / 255) ** 2
frame = (rng.poisson(electrons) + rng.normal(0, 6, electrons.shape)) / 2
frame[:, 180] = np.nan  # a dead column

model = imnoise.identify.NoiseModel("poisson", gain=1 / 2, sigma=6 / 2)  # for 2 electrons a count, and 6 of read noise
denoised = imnoise.denoise(frame, noise=model)

pictures = {"as observed": frame, "denoised": denoised, "removed": frame - denoised + 125}
_, axes = plt.subplots(1, len(pictures), figsize=(11, 4), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="gray", vmin=85, vmax=165, origin="lower")
    ax.set_title(title)
    ax.axis("off")
plt.show()

# %%
# * Our ``gain`` is counts for each electron, the inverse of the usual ``GAIN`` card. If the sky was subtracted, give
#   ``offset`` as minus its level, or leave the model out.
# * ``imnoise denoise in.fits out.fits`` keeps the header and the other extensions.
# * Faint sources lose flux. Do photometry on the original: :ref:`audit` has the figures.
