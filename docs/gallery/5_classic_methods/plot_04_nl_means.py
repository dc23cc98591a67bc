"""
Non-local means
===============

:func:`~imnoise.restoration.nl_means` replaces each pixel by a mean of the pixels in a window around it. Each counts by
how much the *patch* around it looks like the pixel's own, and ``h`` sets how alike they must be. The plain form is the
original one. The default allows for the difference that noise alone makes, and estimates whole patches at a time.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import imnoise
from imnoise.metrics import snr
from imnoise.restoration import nl_means

clean = camera()[60:316, 130:386]
noisy = imnoise.add_noise(clean, sigma=20, rng=0)
results = {
    f"noisy, sigma estimated at {imnoise.identify.estimate_sigma(noisy):.1f}": noisy,
    "plain, h = 50": nl_means(noisy, h=50, weighting="plain"),
    "pixel mode": nl_means(noisy, mode="pixel"),
    "default": nl_means(noisy),
}
_, axes = plt.subplots(1, 4, figsize=(11, 3.3), layout="constrained")
for ax, (title, image) in zip(axes, results.items(), strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set_title(f"{title}\nSNR {snr(clean, image):.1f} dB")
    ax.axis("off")
plt.show()

# %%
# ``h`` matters most. A larger window brings in more poor matches than good ones.

sweeps = {"h": np.arange(4, 26, 2), "patch_size": [1, 3, 5, 7, 9, 11], "window_size": [3, 5, 7, 11, 15, 21, 35]}
_, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for ax, (name, values) in zip(axes, sweeps.items(), strict=True):
    ax.plot(values, [snr(clean, nl_means(noisy, 20, **{name: value})) for value in values], "o-")
    ax.set(xlabel=name, ylabel="SNR (dB)")
plt.show()

# %%
# Comparing patches better
# ------------------------
# Noise makes unlike patches seem alike, and twins unlike. *Preselection* leaves out patches whose mean or variance is
# far off. *Principal components* compare only the few patterns in which the picture's patches differ most, which hold
# little of the noise. The default does much the same more cheaply, by comparing patches on a slightly blurred copy.

results = {
    "patches as they are": nl_means(noisy, 20, h=12),
    "preselection": nl_means(noisy, 20, h=12, preselect=True),
    "15 principal components": nl_means(noisy, 20, pca_components=15),
    "default": nl_means(noisy, 20),
}
_, axes = plt.subplots(1, 4, figsize=(11, 3.3), layout="constrained")
for ax, (title, image) in zip(axes, results.items(), strict=True):
    ax.imshow(image[30:158, 70:198], cmap="gray", vmin=0, vmax=255)
    ax.set_title(f"{title}\nSNR {snr(clean, image):.2f} dB")
    ax.axis("off")
plt.show()
