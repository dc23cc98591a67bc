"""
Finding the blur
================

Given no PSF, :func:`~imnoise.restoration.deblur` estimates one from the picture's edges and spectrum.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import imnoise
from imnoise import psf

_, axes = plt.subplots(2, 4, figsize=(11, 5.8), layout="constrained")
for row, true in zip(axes, (psf.motion(15, 35), psf.disk(4)), strict=True):
    seen = imnoise.add_noise(imnoise.blur(camera(), true)[60:380, 100:420], "poisson", gain=0.03, rng=0)
    result, report = imnoise.deblur(seen, return_report=True)
    pictures = {"seen": seen, "deblurred": result, "true PSF": true, report.blur: report.psf}
    for ax, (name, picture) in zip(row, pictures.items(), strict=True):
        ax.imshow(picture, cmap="gray")
        ax.set_title(name)
        ax.axis("off")
plt.show()

# %%
# Light as it adds
# ----------------
# This photograph was blurred before its tone curve was applied, as in a camera. ``deblur`` notices that.

light = imnoise.blur((camera()[60:260, 160:360] / 255) ** 2.2, psf.disk(4))
photo = imnoise.add_noise(np.uint8(255 * light ** (1 / 2.2)), sigma=1, rng=0)
pictures = {
    "seen": photo,
    "linear=True": imnoise.deblur(photo, psf.disk(4), linear=True),
    "by default": imnoise.deblur(photo, psf.disk(4)),
}

_, axes = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
for ax, (name, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="gray")
    ax.set_title(name)
    ax.axis("off")
plt.show()

# %%
# A microscope
# ------------
# These are sections along the axis, with the dim parts brightened. A pinhole cuts off the cones of light that a
# widefield microscope has. The third PSF is measured on four simulated beads, with photon noise and a camera's offset.

optics = {"shape": (31, 41, 41), "spacing": (0.12, 0.06, 0.06), "na": 1.4, "wavelength": 0.52}
widefield, beads = psf.microscope(**optics), np.zeros((41, 120, 120), np.float32)
beads[20, 30::60, 30::60] = 3e6
stack = imnoise.add_noise(imnoise.blur(beads, widefield) + 100, "poisson", rng=0)
psfs = {
    "widefield": widefield,
    "confocal": psf.microscope(**optics, kind="confocal", excitation=0.488),
    "from beads": psf.from_beads(stack, size=(31, 41, 41)),
}

_, axes = plt.subplots(1, 3, figsize=(8, 4), layout="constrained")
for ax, (name, found) in zip(axes, psfs.items(), strict=True):
    ax.imshow(found[:, 20] ** 0.4, cmap="magma", aspect=2)
    ax.set_title(name)
    ax.axis("off")
plt.show()
