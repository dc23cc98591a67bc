"""
Microscopy
==========

Fluorescence images are made of few photons, on top of the camera's offset. Name the axes of your stack, so that stains
are not mixed as if they were colours, and ask for floats, so that faint levels are not rounded away. If you know the
optics, :func:`~imnoise.restoration.deblur` undoes their blur as well.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.color import rgb2hed
from skimage.data import immunohistochemistry

import imnoise

stains = np.moveaxis(rgb2hed(immunohistochemistry()[:200, :200]), 2, 0)[[0, 2]]
psf = imnoise.psf.microscope((15, 15), spacing=0.065, na=1.2, wavelength=0.52)  # lengths in micrometres
light = imnoise.blur(40 * stains / np.quantile(stains, 0.99, axis=(1, 2), keepdims=True), psf, axes="CYX")
stack = (100 + 2 * np.random.default_rng(0).poisson(light)).astype(np.uint16)

denoised = imnoise.denoise(stack, axes="CYX", dtype="float32")
sharp = imnoise.deblur(stack.astype(np.float32), psf, axes="CYX")

pictures = {"one stain, as recorded": stack[1], "denoised": denoised[1], "deblurred": sharp[1]}
_, axes = plt.subplots(1, len(pictures), figsize=(11, 4), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="magma", vmin=100, vmax=190)
    ax.set_title(title)
    ax.axis("off")

# %%
# * The command line reads the axes of OME and ImageJ files itself: ``imnoise denoise in.ome.tif out.ome.tif``.
# * The frames of a time lapse (``T``) help one another. A PSF measured by :func:`imnoise.psf.from_beads` is truer than
#   a computed one.
# * Segment or track on the result, but measure intensities on the original: see :ref:`audit`.
