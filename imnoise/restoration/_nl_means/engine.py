"""The default NL-means, as an engine."""

from functools import partial

from ..._core import Image
from ..._engine import Engine, Noise
from .presets import choose_preset
from .run import Settings, run_nl_means


def _run(image: Image, noise: Noise, workers: int, patchwise: bool) -> Image:
    row = choose_preset("tuned", image, noise.sigmas, None)
    return run_nl_means(
        image,
        noise.sigmas,
        Settings(row.patch_size, row.window_size, None, row.h_over_sigma, patchwise=patchwise),
        workers,
    )


NL_MEANS_ENGINES = {
    quality: Engine(f"NL-means ({mode} mode)", partial(_run, patchwise=mode == "patch"), (5, 11, 11), takes_map=True)
    for quality, mode in (("best", "patch"), ("fast", "pixel"))
}
