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
plt.show()

# %%
# A z-stack from a known camera
# -----------------------------
# The slices of a stack help one another, if you name its axis ``Z``. Give the size of a voxel as ``spacing``. If you
# know the camera's gain, in counts for each photon, and its offset and read noise, give those too: they are more exact
# than an estimate. This camera has a gain of 2, an offset of 100 and a read noise of 1.5 counts.

rng = np.random.default_rng(0)
cells = imnoise.filters.gaussian(rng.normal(size=(24, 128, 128)), (2, 4, 4)) > 0.02
photons = 1 + 8 * imnoise.filters.gaussian(cells.astype(float), 1)
z_stack = rng.normal(100 + 2 * rng.poisson(photons), 1.5).round().astype(np.uint16)

camera = imnoise.identify.NoiseModel("poisson", gain=2, offset=100, sigma=1.5)
volume = imnoise.denoise(z_stack, noise=camera, axes="ZYX", spacing=(0.2, 0.1, 0.1), dtype="float32")

pictures = {"one slice, as recorded": z_stack[12], "denoised": volume[12], "the truth": 100 + 2 * photons[12]}
_, axes = plt.subplots(1, len(pictures), figsize=(11, 4), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture, cmap="magma", vmin=100, vmax=125)
    ax.set_title(title)
    ax.axis("off")
plt.show()

# %%
# * The command line reads the axes and the voxel size of OME, ImageJ, Zeiss, Nikon and Leica files itself:
#   ``imnoise denoise in.czi out.ome.tif``. There are also :ref:`widgets for napari <napari>`.
# * Three channels are denoised together if they look like the colours of one scene. Naming their axis ``C`` rules that
#   out.
# * Denoise the counts as recorded, before you subtract a background or divide by a flat field. But first take away a
#   fixed pattern that you have measured, such as the offset of each pixel of an sCMOS camera, for it passes for scene.
# * Give ``deblur`` the noisy original, for it removes the noise too.
# * The frames of a time lapse (``T``) help one another too.
# * A PSF measured by :func:`imnoise.psf.from_beads` is truer than a computed one.
# * Segment or track on the result, but measure intensities on the original: see :ref:`audit`.
