"""The default NL-means, as an engine."""

from functools import partial

from ..._core import Image
from ..._noise.spectrum import pixel_deviation
from ..engine import Engine, GaussianNoise
from .presets import choose_preset
from .run import Settings, run_nl_means


def _run(image: Image, noise: GaussianNoise, workers: int, patchwise: bool) -> Image:
    """Coarse noise is taken as white. Smoothing would not weaken it, so patches are then compared as they are."""
    is_white = noise.autocovariance is None
    sigmas = noise.sigmas * (1 if noise.autocovariance is None else pixel_deviation(noise.autocovariance))
    row = choose_preset("tuned", image, sigmas, None)
    settings = Settings(
        row.patch_size, row.window_size, None, row.h_over_sigma, patchwise=patchwise, smoothing=row.smoothing * is_white
    )
    return run_nl_means(image, sigmas, settings, workers)


NL_MEANS_ENGINES: dict[str, Engine] = {
    quality: Engine(
        f"NL-means ({mode} mode)",
        partial(_run, patchwise=mode == "patch"),
        (5, 11, 11),
        takes_spectrum=True,
        takes_map=True,
    )
    for quality, mode in (("best", "patch"), ("fast", "pixel"))
}
