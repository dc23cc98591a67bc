"""
Non-local means
===============

The forms of :func:`~imnoise.restoration.nl_means`, and how the result depends on its three parameters.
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

# %%
# ``h`` matters most. A larger window brings in more poor matches than good ones.

sweeps = {"h": np.arange(4, 26, 2), "patch_size": [1, 3, 5, 7, 9, 11], "window_size": [3, 5, 7, 11, 15, 21, 35]}
_, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for ax, (name, values) in zip(axes, sweeps.items(), strict=True):
    ax.plot(values, [snr(clean, nl_means(noisy, 20, **{name: value})) for value in values], "o-")
    ax.set(xlabel=name, ylabel="SNR (dB)")
