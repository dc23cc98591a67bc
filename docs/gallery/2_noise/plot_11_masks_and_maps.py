"""
Holes, padding and uneven noise
===============================

Real data have pixels that mean nothing. Here a scan has black corners and a lost strip, which is stored as NaN.
:func:`imnoise.denoise` finds the corners itself. Both come back as they were, and neither darkens its neighbours.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import imnoise


def show(images: dict[str, np.ndarray]) -> None:
    _, axes = plt.subplots(1, len(images), figsize=(3.4 * len(images), 3.6), layout="constrained")
    for ax, (title, image) in zip(axes, images.items(), strict=True):
        ax.imshow(image, cmap=plt.get_cmap("gray").with_extremes(bad="tab:red"), vmin=0, vmax=255)
        ax.set_title(title, fontsize=10)
        ax.axis("off")


clean = camera()[64:320, 128:384].astype(float)
rows, columns = np.indices(clean.shape)
radius = np.hypot(rows - 128, columns - 128)
scan = np.where(radius < 140, imnoise.add_noise(clean, sigma=20, rng=0), 0)
scan[150:158, 40:200] = np.nan
show({"scan, with NaN in red": scan, "denoised": imnoise.denoise(scan)})
plt.show()

# %%
# A map of the noise
# ------------------
# Correcting a lens's vignetting amplifies the noise in the corners. One sigma is then too much for the middle and too
# little for the corners. A map of sigma suits both.

sigma = 5 + 40 * (radius / radius.max()) ** 2
uneven = np.random.default_rng(0).normal(clean, sigma)
results = {
    "noisy": uneven,
    "one sigma": imnoise.restoration.bm3d(uneven, 22),
    "a map": imnoise.restoration.bm3d(uneven, sigma),
}
show({f"{name}, {imnoise.metrics.psnr(clean, x, data_range=255):.1f} dB": x for name, x in results.items()})
