"""
BM3D
====

Most small patches of a picture have near twins somewhere around them. NL-means averages those. BM3D stacks them,
transforms the stack, and drops the coefficients that are too small to be anything but noise. That also keeps what
differs between the twins, so it is sharper. It is the best of the denoisers here that use nothing learned.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut

import imnoise
from imnoise.restoration import bm3d, nl_means

clean = astronaut()[30:222, 130:322].astype(np.float32)


def show(images: dict[str, np.ndarray]) -> None:
    _, axes = plt.subplots(1, len(images), figsize=(2.7 * len(images), 3.1), layout="constrained")
    for ax, (title, image) in zip(axes, images.items(), strict=True):
        ax.imshow(np.clip(image / 255, 0, 1))
        ax.set_title(f"{title}, {imnoise.metrics.psnr(clean, image, data_range=255):.1f} dB")
        ax.axis("off")


noisy = imnoise.add_noise(clean, sigma=35, rng=0)
show({"noisy": noisy, "NL-means": nl_means(noisy), "fast": bm3d(noisy, quality="fast"), "best": bm3d(noisy)})
plt.show()

# %%
# Correlated noise
# ----------------
# Grain coarser than a pixel passes for texture, unless BM3D is told its spectrum.

grain = imnoise.filters.gaussian(imnoise.add_noise(np.zeros_like(clean), sigma=70, rng=0), 1)
spectrum = abs(np.fft.fft2(grain[..., 0])) ** 2 / grain[..., 0].size
noisy = clean + grain
show({"noisy": noisy, "taken as white": bm3d(noisy, grain.std()), "spectrum": bm3d(noisy, noise_spectrum=spectrum)})
