"""Films, bursts and volumes."""

import numpy as np

import imnoise

from .common import Restoration, grid, scene


def pan(side: int, count: int) -> np.ndarray:
    wide = scene(side + 2 * count)
    return np.stack([wide[t : t + side, 2 * t : 2 * t + side] for t in range(count)])


class MovingFilm(Restoration):
    params = grid("auto", "fast", sides=(128, 384))

    def setup(self, variant: str, side: int, workers: int) -> None:
        self.clean = pan(side, 16)
        self.image = self.degrade(self.clean)

    def run(self, variant: str, workers: int) -> object:
        return imnoise.denoise(self.image, axes="TYX", quality=variant, workers=workers)


class Burst(Restoration):
    params = grid(4, 16)

    def setup(self, variant: int, side: int, workers: int) -> None:
        burst = pan(side, variant)
        self.clean, self.image = burst[0], self.degrade(burst)

    def run(self, variant: int, workers: int) -> object:
        return imnoise.merge(self.image, 0, workers=workers)


class Volume(Restoration):
    params = grid("best", "auto", "fast", sides=(48, 96))

    def setup(self, variant: str, side: int, workers: int) -> None:
        self.clean = imnoise.data.phantom((side,) * 3)
        self.image = self.degrade(self.clean)

    def run(self, variant: str, workers: int) -> object:
        return imnoise.denoise(self.image, quality=variant, workers=workers)
