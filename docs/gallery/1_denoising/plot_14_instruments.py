"""
Real instruments
================

Each of these pictures has another kind of noise, and :func:`imnoise.denoise` is told nothing. The bottom row shows what
it removed, which should hold no trace of the scene but for the noise's own strength.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage.data import astronaut, camera

import imnoise

rng, scene = np.random.default_rng(0), camera()[60:252, 150:342] + 5.0
rows, columns = np.indices(scene.shape)
radius = np.hypot(rows - 96, columns - 96) / 136
waves = ndimage.gaussian_filter(rng.normal(size=(2, *scene.shape)), (0, 0.6, 0.6))
mosaic = (astronaut()[20:212, 130:322] * [0.6, 1, 0.7])[rows, columns, rows % 2 + columns % 2]
pictures = {
    "noisier in the corners": rng.normal(scene, 6 + 30 * radius**2),
    "raw mosaic": 2.0 * rng.poisson(mosaic / 2),
    "MRI magnitude": np.hypot(rng.normal(scene * (radius < 0.6), 20), rng.normal(0, 20, scene.shape)),
    "radar speckle": scene * np.mean(waves**2, axis=0) / np.mean(waves**2),
}

_, axes = plt.subplots(3, 4, figsize=(11, 8.4), layout="constrained")
for column, (name, noisy) in zip(axes.T, pictures.items(), strict=True):
    result, report = imnoise.denoise(noisy, return_report=True)
    print(f"{name}: {report.noise}")
    column[0].set_title(name)
    for ax, picture in zip(column, (noisy, result, 128 + noisy - result), strict=True):
        ax.imshow(picture, cmap="gray", vmin=0, vmax=255)
        ax.axis("off")
plt.show()
