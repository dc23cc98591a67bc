import imnoise

from .common import Benchmark, grid


class AddNoise(Benchmark):
    params = grid("gaussian", "poisson", "salt_and_pepper")

    def run(self, variant: str, workers: int) -> object:
        strength = {"amount": 0.2} if variant == "salt_and_pepper" else {"sigma": 10}
        return imnoise.add_noise(self.clean, variant, rng=0, workers=workers, **strength)


class EstimateSigma(Benchmark):
    params = grid("dct", "patch_variance")

    def run(self, variant: str, workers: int) -> object:
        return imnoise.identify.estimate_sigma(self.image, method=variant, workers=workers)


class Metrics(Benchmark):
    params = (["psnr", "ssim"], [256, 1024], [1])

    def run(self, variant: str, workers: int) -> object:
        return getattr(imnoise.metrics, variant)(self.clean, self.image)


class NoiseType(Benchmark):
    params = grid("dct", "five_parameter")

    def run(self, variant: str, workers: int) -> object:
        return imnoise.identify.noise_type(self.image, method=variant, workers=workers)
