import numpy as np

import imnoise

from .common import Restoration, grid

PSF = imnoise.psf.disk(4)


class Deconvolution(Restoration):
    params = grid("landweber", "richardson_lucy", "wiener", "figueiredo_nowak", "deblur", sides=(128, 512))

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return imnoise.add_noise(imnoise.blur(clean, PSF), sigma=2, rng=0)

    def run(self, variant: str, workers: int) -> object:
        return getattr(imnoise.restoration, variant)(self.image, PSF, workers=workers)
