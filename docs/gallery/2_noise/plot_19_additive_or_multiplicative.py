"""
Additive or multiplicative?
===========================

Beaurepaire and Chehdi's two methods start alike. Around each pixel they take the most even of nine small regions, whose
deviation is then mostly noise, and plot that against its mean. Additive noise gives a level cloud, and multiplicative
noise one that rises from the origin.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import imnoise
from imnoise.identify import noise_type

clean = camera()[60:316, 130:386]
_, axes = plt.subplots(1, 2, figsize=(10, 3.6), sharey=True, layout="constrained")
for ax, (kind, sigma) in zip(axes, (("gaussian", 8), ("multiplicative", 0.1)), strict=True):
    noisy = imnoise.add_noise(clean, kind, sigma=sigma, rng=0)
    blocks = noisy.reshape(64, 4, 64, 4).astype(float)  # plain squares, which show the same cloud more roughly
    ax.plot(blocks.mean(axis=(1, 3)).ravel(), blocks.std(axis=(1, 3)).ravel(), ".", markersize=2)
    ax.set(title=f"{kind}, {sigma}", xlabel="local mean", ylabel="local deviation", ylim=(0, 40))
    for method in "normalized_std", "five_parameter":
        print(f"{kind}, by {method}: {noise_type(noisy, method=method)}")
plt.show()

# %%
# Where each fails
# ----------------
# ``"normalized_std"`` asks which is steadier: the deviation, or its ratio to the mean. When multiplicative noise is
# faint, the scene's own texture outweighs it, and the answer is wrong. ``"five_parameter"`` fits lines to the cloud and
# compares them with those of known cases, which holds up longer. The default method is shown too.

methods, sigmas = ("normalized_std", "five_parameter", "dct"), (0.01, 0.02, 0.05, 0.1, 0.2, 0.4)
images = [imnoise.add_noise(clean, "multiplicative", sigma=sigma, rng=0) for sigma in sigmas]
kinds = np.array([[noise_type(image, method=method).kind for image in images] for method in methods])
_, ax = plt.subplots(figsize=(9, 2.2), layout="constrained")
ax.imshow(kinds == "multiplicative", cmap="RdYlGn", vmin=-0.5, vmax=1.5, aspect="auto")
for (row, column), kind in np.ndenumerate(kinds):
    ax.text(column, row, kind, ha="center", va="center")
ax.set_yticks(range(len(methods)), methods)
ax.set_xticks(range(len(sigmas)), sigmas)
_ = ax.set_xlabel("deviation of the multiplier")
plt.show()
