"""The default NL-means, as an engine."""

from functools import partial

from ..._core import Image
from ..._noise.spectrum import pixel_deviation
from ..engine import Engine, GaussianNoise
from .presets import choose_preset
from .run import Settings, run_nl_means


def _run(image: Image, noise: GaussianNoise, workers: int, patchwise: bool) -> Image:
    sigmas = noise.sigmas
    if noise.autocovariance is not None:  # correlated noise is treated as white noise of the same variance
        sigmas = sigmas * pixel_deviation(noise.autocovariance)
    preset = choose_preset("tuned", image, sigmas, None)
    # Smoothing would not weaken correlated noise, so its patches are compared as they are.
    smoothing = preset.smoothing if noise.autocovariance is None else 0
    settings = Settings(
        preset.patch_size, preset.window_size, None, preset.h_over_sigma, patchwise=patchwise, smoothing=smoothing
    )
    return run_nl_means(image, sigmas, settings, workers)


NL_MEANS_ENGINES: dict[str, Engine] = {
    quality: Engine(
        f"NL-means ({mode} mode)",
        partial(_run, patchwise=mode == "patch"),
        reach=(5, 11, 11),
        takes_spectrum=True,
        takes_map=True,
    )
    for quality, mode in (("best", "patch"), ("fast", "pixel"))
}
