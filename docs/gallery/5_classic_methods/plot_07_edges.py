"""
Edges and shapes
================

Sobel's, Prewitt's and Roberts' masks measure the slope of the picture, which is large at an edge. The Laplacian and the
residual measure how it bends, and so mark both sides of an edge. A flood takes all that is joined to a starting point
and near it in value, and an outline is the border of such a region. All of them mistake noise for edges, so the picture
is smoothed first.
"""

import matplotlib.pyplot as plt
from skimage.data import coins

from imnoise import edges, filters

image = filters.gaussian(coins(), 1)
maps = {name: abs(getattr(edges, name)(image)) for name in ("sobel", "prewitt", "roberts", "laplace", "residual")}
maps["flood from a coin"] = edges.flood(image, (50, 155), 55)
maps["its outline"] = edges.outline(image, (50, 155), 55)
maps["all outlines"] = edges.outline(image, tolerance=16)

_, axes = plt.subplots(2, 4, figsize=(11, 4.9), layout="constrained")
for ax, (title, values) in zip(axes.flat, maps.items(), strict=True):
    ax.imshow(values, cmap="gray_r")
    ax.set(title=title, xticks=[], yticks=[])
plt.show()
