"""The default wavelet method, as an engine."""

from .._core import Image
from .._engine import Engine, Noise
from .._filterbank import Bank
from ._denoise import resolve_levels
from ._shrinkers import LocalWiener
from ._tiling import shrink_image


def _run(image: Image, noise: Noise, workers: int) -> Image:
    bank = Bank.of("haar", image.ndim, decimated=False, periodic=True, workers=workers)
    return shrink_image(
        image, noise.sigmas, LocalWiener(bank, resolve_levels(None, bank, image.shape), noise.sigmas.max())
    )


WAVELET_ENGINES: dict[str, Engine] = {"best": Engine("wavelet shrinkage", _run, reach=(15, 33, 33), takes_map=True)}
