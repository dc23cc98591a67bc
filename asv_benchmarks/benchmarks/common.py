"""What every benchmark shares: a seeded scene, and its three measures."""

import abc

import numpy as np

import imnoise

SIGMA = 25


def scene(side: int) -> np.ndarray:
    return np.pad(imnoise.data.dead_leaves(), (0, side), "symmetric")[:side, :side].copy()


class Benchmark(abc.ABC):
    """Time and peak memory, by variant, size and thread count."""

    param_names = ("variant", "side", "workers")
    timeout = 300

    def setup(self, variant: object, side: int, workers: int) -> None:
        self.clean = scene(side)
        self.image = self.degrade(self.clean)

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return imnoise.add_noise(clean, sigma=SIGMA, rng=0)

    @abc.abstractmethod
    def run(self, variant: object, workers: int) -> object: ...

    def time_run(self, variant: object, side: int, workers: int) -> None:
        self.run(variant, workers)

    def peakmem_run(self, variant: object, side: int, workers: int) -> None:
        self.run(variant, workers)


class Restoration(Benchmark):
    """The same, and the quality of the result."""

    def track_psnr(self, variant: object, side: int, workers: int) -> float:
        return imnoise.metrics.psnr(self.clean, self.run(variant, workers))

    track_psnr.unit = "dB"


def grid(*variants: object, sides: tuple[int, ...] = (256, 1024)) -> list[list[object]]:
    return [list(variants), list(sides), [1, 2]]
