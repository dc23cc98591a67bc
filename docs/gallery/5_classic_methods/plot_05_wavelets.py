"""
Wavelets
========

A wavelet transform splits a picture into a small copy of itself and *bands* of detail, at several scales and in three
directions. A scene puts its energy into a few large coefficients, along its edges. Noise spreads evenly over them all.
So setting the small ones to zero removes mostly noise. These are three levels of the Haar transform, each band scaled
for display.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import imnoise
from imnoise import wavelet
from imnoise.metrics import method_noise, snr

clean = camera()[60:316, 130:386]
plt.figure(figsize=(5, 5), layout="constrained")
plt.imshow(wavelet.decompose(clean, "haar", levels=3).mosaic(normalize=True), cmap="gray")
_ = plt.axis("off")
plt.show()

# %%
# Hard against soft
# -----------------
# The hard rule zeroes what is under the threshold and keeps the rest. The soft rule also moves the rest towards zero by
# as much. Each rule has its own best threshold. The universal one leaves no noise at all, so it smooths too much.

sigma = 20
noisy = imnoise.add_noise(clean, sigma=sigma, rng=0)
thresholds, depths = np.arange(0, 111, 5), range(1, 7)


def quality(rule: str, threshold: float, levels: int) -> float:
    options = {"wavelet": "db2", "shift_invariant": False}
    return snr(clean, wavelet.denoise(noisy, rule=rule, threshold=threshold, levels=levels, **options))


_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")
for rule in "hard", "soft":
    scores = [quality(rule, threshold, 3) for threshold in thresholds]
    best = thresholds[np.argmax(scores)]
    left.plot(thresholds, scores, label=rule)
    right.plot(depths, [quality(rule, best, levels) for levels in depths], "o-", label=f"{rule} at {best}")
left.axvline(sigma * np.sqrt(2 * np.log(noisy.size)), color="gray", linestyle=":", label="universal")
left.set(xlabel="threshold", ylabel="SNR (dB)")
right.set(xlabel="levels")
_ = left.legend(), right.legend()
plt.show()

# %%
# The rescaled soft rule
# ----------------------
# The soft rule takes contrast from every edge. The rescaled one stretches what is left, so that a coefficient as large
# as the image's range keeps its value. That matters most at high thresholds.

rules, values = ("hard", "soft", "rescaled_soft"), np.linspace(-255, 255, 511)
_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
for rule in rules:
    options = {"data_range": 255} if rule == "rescaled_soft" else {}
    left.plot(values, wavelet.threshold(values, 60, rule=rule, **options), label=rule)
    right.plot(thresholds, [quality(rule, threshold, 3) for threshold in thresholds])
left.set(xlabel="coefficient", ylabel="after a threshold of 60")
right.set(xlabel="threshold", ylabel="SNR (dB)")
_ = left.legend()
plt.show()

# %%
# Wavelets against NL-means
# -------------------------
# The lower row is the method noise. What shows there of the scene is missing from the result.

results = {
    "soft threshold, decimated": wavelet.denoise(noisy, method="bayes", shift_invariant=False),
    "default wavelet.denoise": wavelet.denoise(noisy),
    "NL-means": imnoise.restoration.nl_means(noisy),
}
_, axes = plt.subplots(2, 3, figsize=(9, 6.3), layout="constrained")
for (top, bottom), (title, result) in zip(axes.T, results.items(), strict=True):
    top.imshow(result, cmap="gray", vmin=0, vmax=255)
    top.set_title(f"{title}, {snr(clean, result):.1f} dB")
    bottom.imshow(method_noise(noisy, result), cmap="gray", vmin=-50, vmax=50)
    top.axis("off")
    bottom.axis("off")
plt.show()
