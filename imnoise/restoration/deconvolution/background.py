"""Light that is no part of the scene, such as the sky or a camera's offset. No result may fall far beneath it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Array, Image, Source, check_array, check_per_channel, correlate_axes
from ..._noise.measure import representative_sample

_WINDOW = 5  # pixels, over which the noise is averaged before the deepest dip is sought
_LIKE_A_SKY = 10  # A sky's lights rise so many times as far above its median as anything dips beneath it.
_DEEPENING = 3  # Deblurring may deepen a dip by this factor.


def backgrounds_by_frame(source: Source, background: ArrayLike) -> Iterator[Array]:
    """Yield the background of each frame, in an array that broadcasts to (channel, *space)."""
    layout = source.layout
    if np.ndim(background) < 2:
        for frame_background in source.per_frame("background", background):
            yield check_per_channel("background", frame_background, layout.channels).reshape(-1, *[1] * source.ndim)
        return
    values = layout.spread("background", check_array("background", background), per_sample=True)
    if values.min() < 0:
        raise ValueError(f"background holds {values.min()}, but cannot be negative")
    for index in source.indices:
        yield Image(values.transpose(layout.order)[index], layout.channel_axis, values.dtype).planes


def floor_for(image: Image, background: Array, sigmas: Array) -> Array | None:
    """Return what the scene cannot go under, as (channel, *space) or with sides of 1, or None if that is not known."""
    by_channel = -1, *[1] * image.ndim
    if background.any():
        return background - sigmas.reshape(by_channel)
    floors = []
    for volume in representative_sample(image).pixels:
        means = correlate_axes(volume[None].astype(np.float64), [np.ones(1), *[np.full(_WINDOW, 1 / _WINDOW)] * 2])
        sky = np.median(means)
        if means.max() - sky <= _LIKE_A_SKY * (dip := sky - means.min()):
            return None
        floors.append(sky - _DEEPENING * dip)
    return np.reshape(floors, by_channel)
