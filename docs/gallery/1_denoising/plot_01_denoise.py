"""
Blind denoising
===============

Here one photograph gets five different noises, and :func:`imnoise.denoise` is told nothing about any of them. It prints
what it found, and treats each in its own way: it fills impulses, evens out noise that depends on brightness, and looks
further around for coarse grain. The titles give the PSNR against the clean picture, where more is better.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut

import imnoise
from imnoise import add_noise

clean = astronaut()[10:266, 100:356]
grain = imnoise.filters.gaussian(add_noise(np.zeros(clean.shape), sigma=45, rng=0), 0.8)
images = {
    "Gaussian": add_noise(clean, sigma=30, rng=0),
    "photon": add_noise(clean, "poisson", gain=6, rng=0),
    "speckle": add_noise(clean, "speckle", looks=8, rng=0),
    "impulses and Gaussian": add_noise(add_noise(clean, sigma=12, rng=0), "salt_and_pepper", amount=0.2, rng=1),
    "coarse grain": np.clip(clean + grain, 0, 255).round().astype(np.uint8),
}

curves = {}
_, axes = plt.subplots(2, 5, figsize=(12, 5.4), layout="constrained")
for column, (name, noisy) in zip(axes.T, images.items(), strict=True):
    denoised, report = imnoise.denoise(noisy, return_report=True)
    print(f"{name}: {report.noise}")
    curves[name] = report.noise.curve
    for ax, title, image in zip(column, (name, "denoised"), (noisy, denoised), strict=True):
        ax.imshow(image)
        ax.set_title(f"{title}, {imnoise.metrics.psnr(clean, image):.1f} dB", fontsize=10)
        ax.axis("off")
plt.show()

# %%
# How it tells them apart
# -----------------------
# The noise's deviation against the mean, as :func:`imnoise.identify.noise_curve` gives it. It is level for
# Gaussian noise, rises as a root for photons, and rises in a straight line for speckle. Near white, values are cut off,
# which bends the ends.

_, axes = plt.subplots(1, 3, figsize=(10, 3), layout="constrained")
for ax, name in zip(axes, curves, strict=False):
    curves[name].plot(ax).set_title(name)
plt.show()
