"""
Impulses, and the staircase
===========================

Replacing an impulse by the mean of its neighbours mixes the two sides of an edge, which leaves stairs.
:func:`~imnoise.restoration.edge_aware` mends them after any filter, and
:func:`~imnoise.restoration.remove_impulses` fills along the edge to begin with.
"""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import imnoise
from imnoise import edges, filters, restoration

clean = camera()[60:316, 130:386]
contour = edges.outline(clean, tolerance=25)


def show(images: dict[str, np.ndarray]) -> None:
    _, axes = plt.subplots(1, len(images), figsize=(2.6 * len(images), 3.2), layout="constrained")
    for ax, (title, image) in zip(axes, images.items(), strict=True):
        ax.imshow(image[40:136, 110:206], cmap="gray", vmin=0, vmax=255, interpolation="nearest")
        ax.set_title(f"{title}\n{imnoise.metrics.psnr(clean[contour], image[contour]):.1f} dB along edges")
        ax.axis("off")


noisy = imnoise.add_noise(clean, "salt_and_pepper", amount=0.1, rng=0)
simple = partial(filters.switching_mean, threshold=20, bound=5)
show(
    {
        "10% salt and pepper": noisy,
        "switching_mean": simple(noisy),
        "edge_aware around it": restoration.edge_aware(noisy, simple),
        "remove_impulses": restoration.remove_impulses(noisy),
    }
)
plt.show()

# %%
# Random values in Gaussian noise
# -------------------------------
# These impulses can have any value, so they must be told by how far they lie from their neighbours. The median ignores
# them, but blurs. ``road_mean`` replaces only pixels that stand out, and the trilateral filter also smooths the noise
# beneath.

noisy = imnoise.add_noise(imnoise.add_noise(clean, sigma=8, rng=0), "random_impulse", amount=0.2, rng=1)
show(
    {
        "20% random impulses": noisy,
        "median": filters.median(noisy),
        "road_mean": filters.road_mean(noisy, 70),
        "trilateral": restoration.trilateral(noisy),
    }
)

# %%
# Speckle
# -------
# Lee's filter smooths where a window varies no more than speckle would, and leaves the rest. That leaves noise along
# edges, which the refined form cleans by choosing a window on one side of them.

noisy = imnoise.add_noise(clean, "speckle", looks=30, rng=0)
show(
    {
        "30 looks": noisy,
        "mean": filters.mean(noisy, 5),
        "lee": restoration.lee(noisy, kind="multiplicative"),
        "lee, refined": restoration.lee(noisy, kind="multiplicative", refined=True),
    }
)
