"""The default NL-means, as an engine."""

from functools import partial

from ..._core import Image
from ..._noise.spectrum import pixel_deviation
from ..engine import Engine, GaussianNoise
from .presets import choose_preset
from .run import Settings, run_nl_means


def _run(image: Image, noise: GaussianNoise, workers: int, patchwise: bool, window: int | None) -> Image:
    sigmas = noise.sigmas
    if noise.autocovariance is not None:  # correlated noise is treated as white noise of the same variance
        sigmas = sigmas * pixel_deviation(noise.autocovariance)
    preset = choose_preset("tuned", image, sigmas, None)
    # Smoothing would not weaken correlated noise, so its patches are compared as they are.
    smoothing = preset.smoothing if noise.autocovariance is None else 0
    window = window or preset.window_size
    settings = Settings(preset.patch_size, window, None, preset.h_over_sigma, patchwise=patchwise, smoothing=smoothing)
    return run_nl_means(image, sigmas, settings, workers)


def nl_means_engine(quality: str, window: int | None = None) -> Engine:
    """Return the engine of the best or the fast quality. A ``window`` of up to 21 replaces that of the preset."""
    mode = {"best": "patch", "fast": "pixel"}[quality]
    run = partial(_run, patchwise=mode == "patch", window=window)
    return Engine(f"NL-means ({mode} mode)", run, reach=(5, 11, 11), takes_spectrum=True, takes_map=True)


NL_MEANS_ENGINES: dict[str, Engine] = {quality: nl_means_engine(quality) for quality in ("best", "fast")}
