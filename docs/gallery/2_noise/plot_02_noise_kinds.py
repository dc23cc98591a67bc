"""
Kinds of noise
==============

Everything that :func:`imnoise.add_noise` makes, on one photograph. Gaussian and uniform noise are the same everywhere.
The next three grow with the light, so the shadows stay clean. The last three are impulses: they replace some pixels
altogether, and leave the rest exact. :ref:`noise` says where each comes from.
"""

import matplotlib.pyplot as plt
from skimage.data import astronaut

import imnoise

clean = astronaut()[30:222, 130:322]
kinds = {
    "gaussian": {"sigma": 25},
    "uniform": {"sigma": 25},
    "multiplicative": {"sigma": 0.2},
    "speckle": {"looks": 4},
    "poisson": {"gain": 4},
    "salt_and_pepper": {"amount": 0.15},
    "bernoulli": {"amount": 0.3},
    "random_impulse": {"amount": 0.15},
}

_, axes = plt.subplots(2, 4, figsize=(10, 5.6), layout="constrained")
for ax, (kind, parameters) in zip(axes.flat, kinds.items(), strict=True):
    noisy = imnoise.add_noise(clean, kind, rng=0, **parameters)
    ax.imshow(noisy)
    ax.set_title(f"{kind}, {imnoise.metrics.psnr(clean, noisy):.1f} dB")
    ax.axis("off")
plt.show()
