"""
Total variation and the bilateral filter
========================================

Both smooth noise without blurring edges. :func:`~imnoise.restoration.bilateral` averages only the neighbours that have
about the pixel's own value. :func:`~imnoise.restoration.total_variation` looks for a near picture that rises and falls
as little as it can, and a clean step costs it no more than a gentle slope.

The middle pictures have the strength that each finds for itself. Too little leaves grain. With too much, total
variation makes flat patches, and the bilateral filter becomes a plain blur.
"""

import matplotlib.pyplot as plt
from skimage.data import camera

import imnoise
from imnoise.restoration import bilateral, total_variation

clean = camera()[70:250, 170:350]
noisy = imnoise.add_noise(clean, sigma=20, rng=0)
_, axes = plt.subplots(2, 3, figsize=(9, 6.6), layout="constrained")
settings = (total_variation, "weight", (5, None, 60)), (bilateral, "sigma_color", (20, None, 250))
for row, (method, name, strengths) in zip(axes, settings, strict=True):
    for ax, strength in zip(row, strengths, strict=True):
        result = method(noisy, **{name: strength})
        ax.imshow(result, cmap="gray", vmin=0, vmax=255)
        ax.set_title(f"{method.__name__}, {name}={strength}\n{imnoise.metrics.psnr(clean, result):.1f} dB", fontsize=10)
        ax.axis("off")
plt.show()
