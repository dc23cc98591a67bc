import numpy as np

import imnoise

from .common import Benchmark, Restoration, grid

PSF = imnoise.psf.disk(4)


class Deconvolution(Restoration):
    params = grid("landweber", "richardson_lucy", "wiener", "figueiredo_nowak", "deblur", sides=(128, 512))

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return imnoise.add_noise(imnoise.blur(clean, PSF), sigma=2, rng=0)

    def run(self, variant: str, workers: int) -> object:
        return getattr(imnoise.restoration, variant)(self.image, PSF, workers=workers)


class Qualities(Deconvolution):
    params = grid("best", "auto", "fast", sides=(512,))

    def run(self, variant: str, workers: int) -> object:
        return imnoise.restoration.deblur(self.image, PSF, quality=variant, workers=workers)


class AnyNoise(Restoration):
    params = grid("deblur", "wiener", sides=(512, 1536))

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return imnoise.add_noise(imnoise.blur(clean, PSF), "poisson", gain=0.1, rng=0)

    def run(self, variant: str, workers: int) -> object:
        return getattr(imnoise.restoration, variant)(self.image, PSF, workers=workers)


class ToneCurve(Restoration):
    params = grid("auto", "linear", sides=(512,))

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return imnoise.add_noise(255 * imnoise.blur((clean / 255) ** 2.2, PSF) ** (1 / 2.2), sigma=1, rng=0)

    def run(self, variant: str, workers: int) -> object:
        return imnoise.deblur(self.image, PSF, linear="auto" if variant == "auto" else True, workers=workers)


class FindingThePSF(Benchmark):
    params = grid("estimate", "from_beads", "microscope", sides=(256,))

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        points = np.zeros(clean.shape)
        points[16::32, 16::32] = 1e4
        self.beads = imnoise.add_noise(imnoise.blur(points, imnoise.psf.gaussian(1.5)), sigma=2, rng=0)
        return imnoise.add_noise(imnoise.blur(clean, imnoise.psf.motion(13, 30)), sigma=2, rng=0)

    def run(self, variant: str, workers: int) -> object:
        if variant == "microscope":
            return imnoise.psf.microscope((41, 65, 65), spacing=(0.2, 0.065, 0.065), na=1.4, wavelength=0.52)
        return getattr(imnoise.psf, variant)(self.image if variant == "estimate" else self.beads, workers=workers)
