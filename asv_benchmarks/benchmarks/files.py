import tempfile
from pathlib import Path

import dask.array

import imnoise

from .common import SIGMA, Benchmark, Restoration, grid


class WriteAndRead(Benchmark):
    params = ([".png", ".tif", ".jpg", ".webp", ".fits", ".nii.gz", ".mrc", ".h5"], [256, 1024], [1])

    def run(self, variant: str, workers: int) -> object:
        with tempfile.TemporaryDirectory() as folder:
            imnoise.io.imwrite(Path(folder) / f"image{variant}", self.image)
            return imnoise.io.imread(Path(folder) / f"image{variant}")


class Compare(Benchmark):
    params = grid("mse", sides=(256,))

    def run(self, variant: str, workers: int) -> object:
        return imnoise.compare(self.clean, metric=variant, rng=0, workers=workers)


class Chunked(Restoration):
    params = grid(256, 512, sides=(1024,))

    def run(self, variant: int, workers: int) -> object:
        lazy = imnoise.restoration.nl_means(dask.array.from_array(self.image, variant), SIGMA)
        return lazy.compute(num_workers=workers)
