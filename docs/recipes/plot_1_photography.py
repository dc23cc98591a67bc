"""
Photography
===========

A camera's noise is coarser than a pixel, and its colour blotches are coarser still. That is why filters made for white
noise leave them. :func:`imnoise.denoise` measures their size, so there is nothing to set. A wholly smooth picture can
look artificial, and a ``strength`` under 1 keeps some of the grain.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import coffee

import imnoise

clean = coffee()[60:300, 170:410]
grain = imnoise.filters.gaussian(np.random.default_rng(0).normal(0, 3.5, clean.shape), 0.7) * np.sqrt(clean + 10.0)
shot = np.clip(clean + grain, 0, 255).round().astype(np.uint8)

denoised, report = imnoise.denoise(shot, return_report=True)
print(report.noise)

pictures = {"as shot": shot, "denoised": denoised, "strength 0.75": imnoise.denoise(shot, strength=0.75)}
_, axes = plt.subplots(1, len(pictures), figsize=(11, 4), layout="constrained")
for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
    ax.imshow(picture)
    ax.set_title(title)
    ax.axis("off")
plt.show()

# %%
# * Denoise before you sharpen, resize or brighten. A raw file is best: ``imnoise denoise shot.dng out.tif`` works on
#   the sensor's own pixels, and then develops them. In Python, the sensor's 2 x 2 pattern of colours is found by
#   itself; ``mosaic=True`` or ``False`` overrules that.
# * A camera's tone curve makes strong noise darken a picture. That is undone, so a night shot gets a little brighter.
# * The grain of film or of a render is alike in all colours, and is measured as such. Dust is kept, for it may be
#   detail: :func:`~imnoise.restoration.remove_impulses` takes it out. A dither or a halftone is left alone.
# * For a folder, ``imnoise denoise shots/ cleaned/ --quality fast`` takes a fraction of the time.
# * For shake or missed focus, use ``imnoise deblur`` on the original. It removes the noise too.
