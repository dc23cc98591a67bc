"""
Comparing methods
=================

No filter suits every noise. :func:`imnoise.compare` adds several noises to a clean picture, runs several methods on
each, and tabulates the mean squared error and the time. Less is better, and the best of each row is in bold. You can
pass your own noises and methods.
"""

import matplotlib.pyplot as plt
from skimage.data import camera

import imnoise

table = imnoise.compare(camera()[60:316, 130:386], rng=0)
table  # noqa: B018

# %%
# ``table.save("table.html")`` writes a page with all the pictures. Here are some.

methods = "noisy", "median 3", "Gaussian 1", "NL-means", "denoise"
_, axes = plt.subplots(2, 5, figsize=(11, 4.8), layout="constrained")
for row, noise in zip(axes, ("impulses 40%", "Gaussian 30"), strict=True):
    row[0].set_ylabel(noise)
    for ax, method in zip(row, methods, strict=True):
        ax.imshow(table.pictures[noise, method], cmap="gray", vmin=0, vmax=255)
        ax.set(title=method, xticks=[], yticks=[])
plt.show()
