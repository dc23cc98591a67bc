import numpy as np

import imnoise

from .common import SIGMA, Benchmark, Restoration, grid, scene

NL_MEANS = {
    "default": {},
    "pixel 7/21": {"mode": "pixel", "patch_size": 7, "window_size": 21},
    "plain": {"weighting": "plain"},
}


class NLMeans(Restoration):
    params = grid(*NL_MEANS)

    def run(self, variant: str, workers: int) -> object:
        return imnoise.restoration.nl_means(self.image, SIGMA, workers=workers, **NL_MEANS[variant])


class WaveletDenoise(Restoration):
    params = grid("default", "decimated")

    def run(self, variant: str, workers: int) -> object:
        options = {} if variant == "default" else {"wavelet": "db4", "method": "bayes", "shift_invariant": False}
        return imnoise.wavelet.denoise(self.image, SIGMA, workers=workers, **options)


class WaveletRoundTrip(Benchmark):
    params = grid("haar", "db4")

    def run(self, variant: str, workers: int) -> object:
        coefficients = imnoise.wavelet.decompose(self.image, variant, levels=3, workers=workers)
        return imnoise.wavelet.reconstruct(coefficients, workers=workers)


class BM3D(Restoration):
    params = grid("best", "fast")

    def run(self, variant: str, workers: int) -> object:
        return imnoise.restoration.bm3d(self.image, SIGMA, quality=variant, workers=workers)


class EdgePreserving(Restoration):
    params = grid("total_variation", "bilateral")

    def run(self, variant: str, workers: int) -> object:
        return getattr(imnoise.restoration, variant)(self.image, SIGMA, workers=workers)


class ReportPage(Benchmark):
    params = grid("to_html")

    def setup(self, variant: str, side: int, workers: int) -> None:
        super().setup(variant, side, workers)
        self.result, self.report = imnoise.denoise(self.image, quality="fast", return_report=True)

    def run(self, variant: str, workers: int) -> object:
        return self.report.to_html(self.image, self.result)


class Blind(Restoration):
    params = grid("best", "fast")

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return imnoise.add_noise(clean, "poisson", gain=4, rng=0)

    def run(self, variant: str, workers: int) -> object:
        return imnoise.denoise(self.image, quality=variant, workers=workers)


class BlindCamera(Blind):
    """Colour with coarse noise, which takes the measured spectrum and three scales."""

    def setup(self, variant: str, side: int, workers: int) -> None:
        self.clean = np.dstack([scene(side)] * 3)
        white = imnoise.add_noise(np.zeros(self.clean.shape, np.float32), sigma=SIGMA, rng=0)
        self.image = self.clean + imnoise.filters.gaussian(white, 0.8)


class SmallPictures(BlindCamera):
    """Here the fixed costs of measuring the noise and of the audit rule."""

    params = grid("auto", "fast", sides=(64, 128, 256))


class Engines(Blind):
    params = grid("cnn", "bm3d", "nl_means", "wavelet")

    def run(self, variant: str, workers: int) -> object:
        return imnoise.denoise(self.image, method=variant, workers=workers)


class SigmaMap(Restoration):
    params = grid("bm3d", "nl_means", "wavelet")

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        self.sigma = np.linspace(5, 2 * SIGMA, len(clean)) * np.ones(clean.shape)
        return np.random.default_rng(0).normal(clean, self.sigma).astype(np.float32)

    def run(self, variant: str, workers: int) -> object:
        method = imnoise.wavelet.denoise if variant == "wavelet" else getattr(imnoise.restoration, variant)
        return method(self.image, self.sigma, workers=workers)


class Masked(Benchmark):
    """The cheapest filter, so that the filling of holes shows."""

    params = grid("corners", "scattered")

    def setup(self, variant: str, side: int, workers: int) -> None:
        super().setup(variant, side, workers)
        inside = np.hypot(*(np.indices(self.clean.shape) - side / 2)) < side / 2
        self.mask = inside if variant == "corners" else np.random.default_rng(0).random(inside.shape) > 0.01

    def run(self, variant: str, workers: int) -> object:
        return imnoise.filters.median(self.image, mask=self.mask, workers=workers)


class Stack(Benchmark):
    """The same pixels as 16 frames, or as 4 volumes."""

    params = grid("TCYX", "TZYX")

    def run(self, variant: str, workers: int) -> object:
        side = len(self.image) // 4
        stack = self.image.reshape(4, side, 4, side).swapaxes(1, 2)
        return imnoise.denoise(stack, axes=variant, quality="fast", workers=workers)


class Network(Restoration):
    params = grid("best", "fast")

    def run(self, variant: str, workers: int) -> object:
        return imnoise.restoration.cnn(self.image, SIGMA, quality=variant, workers=workers)


class ColourNetwork(Network):
    params = grid("best", "auto", "fast")

    def setup(self, variant: str, side: int, workers: int) -> None:
        self.clean = imnoise.data.dead_leaves((side, side), color=True)
        self.image = self.degrade(self.clean)


class Series(Restoration):
    """Sixteen frames of one scene."""

    params = grid("low_rank", "denoise", sides=(128, 256))

    def setup(self, variant: str, side: int, workers: int) -> None:
        self.clean = np.stack([scene(side)] * 16)
        self.image = self.degrade(self.clean)

    def run(self, variant: str, workers: int) -> object:
        method = imnoise.denoise if variant == "denoise" else imnoise.restoration.low_rank
        return method(self.image, axes="TYX", workers=workers)


class Stripes(Restoration):
    params = grid("auto", "columns")

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return (clean + np.random.default_rng(0).normal(0, 8, clean.shape[1])).astype(np.float32)

    def run(self, variant: str, workers: int) -> object:
        return imnoise.restoration.remove_stripes(self.image, axis=variant, workers=workers)


class BlindStripes(Stripes):
    params = grid("best", "fast")

    def run(self, variant: str, workers: int) -> object:
        return imnoise.denoise(self.image, quality=variant, stripes=True, workers=workers)


class NoiseByPlaceAndColour(Restoration):
    params = grid("clean top", "shared", "one channel", "blotches")

    def setup(self, variant: str, side: int, workers: int) -> None:
        self.clean = np.uint8(scene(side)[..., None] * [1, 0.8, 0.6])
        grain = np.random.default_rng(0).normal(0, 20, self.clean.shape)
        noise = {
            "clean top": grain * (np.arange(side) > side // 3)[:, None, None],
            "shared": grain[..., :1],
            "one channel": grain * [1, 0, 0],
            "blotches": grain[::4, ::4].repeat(4, 0).repeat(4, 1) * [0.5, 0, 0.5],
        }
        self.image = np.float32(self.clean + noise[variant])

    def run(self, variant: str, workers: int) -> object:
        return imnoise.denoise(self.image, color_strength=2 if variant == "blotches" else None, workers=workers)


class Complex(Benchmark):
    params = grid("best", "fast")

    def degrade(self, clean: np.ndarray) -> np.ndarray:
        return np.complex64(clean * 1j**0.5 + np.random.default_rng(0).normal(0, SIGMA, (*clean.shape, 2)) @ [1, 1j])

    def run(self, variant: str, workers: int) -> object:
        return imnoise.denoise(self.image, quality=variant, workers=workers)


class Instruments(Restoration):
    params = grid("mosaic", "magnitude", "speckle")

    def setup(self, variant: str, side: int, workers: int) -> None:
        rng, light = np.random.default_rng(0), scene(side).astype(np.float32)
        if variant == "mosaic":
            light *= np.tile([[0.5, 1], [1, 0.6]], (side // 2, side // 2))
            self.image = 2.0 * rng.poisson(light / 2)
        elif variant == "magnitude":
            light[:, : side // 3] = 0
            self.image = np.hypot(rng.normal(light, SIGMA), rng.normal(0, SIGMA, light.shape))
        else:
            self.image = light * rng.exponential(1, light.shape)
        self.clean = light.round().astype(np.uint8)

    def run(self, variant: str, workers: int) -> object:
        return imnoise.denoise(self.image, workers=workers)
