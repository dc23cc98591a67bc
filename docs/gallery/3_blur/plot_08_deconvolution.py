"""
Deconvolution
=============

Landweber's iteration blurs its guess, compares that with the image, and adds the difference back. Each step restores a
little more of the fine detail. These pictures have no noise, and the titles give the gain over the blurred one.
"""

from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import camera

import imnoise
from imnoise import restoration
from imnoise.metrics import isnr

scene = camera().astype(np.float32)
frame = np.s_[80:272, 160:352]
clean, box = scene[frame], imnoise.psf.uniform(5)
blurred = imnoise.blur(scene, box)[frame]
noisy = imnoise.add_noise(blurred, sigma=3, rng=0)


def show(seen: np.ndarray, results: dict[str, np.ndarray]) -> None:
    _, axes = plt.subplots(2, 3, figsize=(9, 6.5), layout="constrained")
    for ax, (title, image) in zip(axes.flat, results.items(), strict=True):
        ax.imshow(image, cmap="gray", vmin=0, vmax=255)
        ax.set_title(f"{title}, {isnr(clean, seen, image):+.1f} dB")
        ax.axis("off")


show(blurred, {f"{n} iterations": restoration.landweber(blurred, box, n) for n in (10, 20, 30, 40, 50, 100)})
plt.show()

# %%
# With noise the gain peaks and then falls, for the later steps amplify mostly noise. Figueiredo and Nowak's method
# thresholds a wavelet transform after each step, which holds the noise back, so it needs no early stop.


def history(method: Callable, seen: np.ndarray, **options: object) -> list[float]:
    gains = []
    method(seen, box, num_iter=100, callback=lambda x: gains.append(isnr(clean, seen, x)), **options)
    return gains


_, ax = plt.subplots(figsize=(6, 3), layout="constrained")
ax.plot(range(1, 101), history(restoration.landweber, blurred), label="Landweber, no noise")
ax.plot(range(1, 101), history(restoration.landweber, noisy), label="Landweber, sigma 3")
gains = history(restoration.figueiredo_nowak, noisy, start="landweber", start_iter=0)
ax.plot(range(1, 101), gains, label="Figueiredo-Nowak, sigma 3")
ax.set(xlabel="iteration", ylabel="ISNR (dB)")
_ = ax.legend()
plt.show()

# %%
# All the methods
# ---------------
# All with their defaults, on the noisy picture. Those that know more of what pictures look like gain more. The last is
# the quality that ``deblur`` takes for large frames.

names = "landweber", "richardson_lucy", "wiener", "figueiredo_nowak", "deblur"
results = {name: getattr(restoration, name)(noisy, box) for name in names}
show(noisy, results | {"deblur, fast": restoration.deblur(noisy, box, quality="fast")})

# %%
# Camera shake
# ------------
# Light came in from outside the frame. The periodic model has no place for it, and rings.

time = np.linspace(0, 1, 500)
shake = np.histogram2d(7 * np.sin(5 * time) * time, 16 * time - 8 + 2 * np.sin(9 * time), np.arange(-9.5, 10))[0]
shaken = imnoise.add_noise(imnoise.blur(scene, shake)[frame], sigma=2, rng=0)
results = {
    f"{name}, {boundary}": getattr(restoration, name)(shaken, shake, boundary=boundary)
    for boundary in ("periodic", "open")
    for name in ("wiener", "deblur")
}
show(shaken, {"seen": shaken, "richardson_lucy, open": restoration.richardson_lucy(shaken, shake)} | results)
