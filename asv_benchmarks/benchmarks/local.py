import numpy as np

import imnoise
from imnoise import edges, filters, restoration

from .common import Benchmark, Restoration, grid


class Median(Restoration):
    params = grid(3, 7, 31)

    def run(self, variant: int, workers: int) -> object:
        return filters.median(self.image, variant, workers=workers)


class LocalFilters(Restoration):
    params = grid("mean", "gaussian", "lee", "trilateral")

    def run(self, variant: str, workers: int) -> object:
        return getattr(filters if variant in filters.__all__ else restoration, variant)(self.image, workers=workers)


class Impulses(Restoration):
    params = grid("remove_impulses", "switching_mean", "road_mean", "edge_aware")

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return imnoise.add_noise(clean, "salt_and_pepper", amount=0.15, rng=0)

    def run(self, variant: str, workers: int) -> object:
        if variant in filters.__all__:
            return getattr(filters, variant)(self.image, 60, workers=workers)
        arguments = [filters.median] if variant == "edge_aware" else []
        return getattr(restoration, variant)(self.image, *arguments, workers=workers)


class Edges(Benchmark):
    params = grid("sobel", "flood")

    def run(self, variant: str, workers: int) -> object:
        return edges.sobel(self.image, workers=workers) if variant == "sobel" else edges.flood(self.image, (0, 0), 80)
