"""
The trained network
===================

:func:`imnoise.restoration.cnn` has learned what pictures look like, so it keeps edges and fine lines that BM3D blurs or
surrounds with ripples. Its fast quality uses no BM3D. Below each result is what was removed, which should show nothing
of the picture.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut

import imnoise
from imnoise.restoration import bm3d, cnn

clean = astronaut()[20:212, 130:322]
noisy = imnoise.add_noise(clean.astype(np.float32), sigma=30, rng=0)
results = {"BM3D": bm3d(noisy, 30), "network, auto": cnn(noisy, 30, quality="auto"), "network": cnn(noisy, 30)}

_, axes = plt.subplots(2, 4, figsize=(12, 6.4), layout="constrained")
shown = [("noisy", noisy, clean), *((name, image, 128 + noisy - image) for name, image in results.items())]
for (upper, lower), (name, image, below) in zip(axes.T, shown, strict=True):
    upper.set_title(f"{name}, {imnoise.metrics.psnr(clean, image):.2f} dB", fontsize=10)
    lower.set_title("the truth" if below is clean else "removed", fontsize=10)
    for ax, picture in (upper, image), (lower, below):
        ax.imshow(np.clip(picture / 255, 0, 1))
        ax.axis("off")
plt.show()
