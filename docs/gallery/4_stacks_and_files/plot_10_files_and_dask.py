"""
A file in, chunks through, a file out
=====================================

A 16-bit file keeps its depth and resolution. A Dask array gives a lazy result, with no seams between its chunks.
"""

import tempfile
from pathlib import Path

import dask.array
import matplotlib.pyplot as plt
from skimage.data import coins

import imnoise
from imnoise.io import Metadata, imread, imwrite

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "coins.tif"
    counts = imnoise.add_noise(coins().astype("uint16") * 16, "poisson", gain=80, rng=0)
    imwrite(path, counts, metadata=Metadata(resolution=(600, 600)))

    noisy, metadata = imread(path, return_metadata=True)
    lazy = imnoise.denoise(dask.array.from_array(noisy, chunks=128))
    imwrite(path, lazy.compute(), metadata=metadata)
    denoised, metadata = imread(path, return_metadata=True)
print(denoised.dtype, metadata.resolution, lazy.numblocks)

_, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for ax, image in zip(axes, (noisy, denoised), strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=4095)
    ax.axis("off")
plt.show()
