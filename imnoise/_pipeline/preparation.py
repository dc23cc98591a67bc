"""Make a frame ready for an engine: fill its impulses, split a mosaic, and group its noisy channels."""

from dataclasses import replace
from typing import NamedTuple, Self

from .._core import Array, Image
from .._noise.impulses import fill_impulses
from .._noise.measure import (
    NoisyChannels,
    as_channels,
    join_mosaic,
    merge_denoised_channels,
    noisy_channels,
    split_mosaic,
)
from .._noise.model import resample_map
from .plan import ChannelGroup, Plan


class PreparedFrame(NamedTuple):
    given: Image
    plan: Plan
    filled: Image  # without impulses, and split if it is a mosaic
    rician_map: Array | None  # the map of Rician noise by which ``filled`` was divided
    noisy: NoisyChannels
    parts: list[ChannelGroup]

    @classmethod
    def of(cls, given: Image, image: Image, plan: Plan, shape: tuple[int, ...], factor: float, workers: int) -> Self:
        """Prepare ``image``, which is ``given`` in the dtype to work in. Its noise is taken ``factor`` times as strong.

        ``shape`` is that of the whole frame, of which the image may be a chunk.
        """
        rician_map = None
        if plan.model.map is not None:
            image = replace(image, sigma_map=resample_map(plan.model.map, shape, image))
        if any(plan.impulses):
            filled = fill_impulses(image, plan.impulses, workers)
            image = replace(filled, sigma_map=image.sigma_map, valid=image.valid)
        if plan.model.kind == "rician" and image.sigma_map is not None and image.sigma_map.all():
            rician_map = image.sigma_map
            image = replace(image.with_planes(image.as_floats().planes / rician_map), valid=image.valid)
        if plan.model.mosaic and plan.sigmas.any():
            all_four_planes = NoisyChannels([0, 1, 2, 3], {c: c for c in range(4)})
            image, noisy = split_mosaic(image), all_four_planes
        else:
            noisy = noisy_channels(image, plan.sigmas)
        parts = [part.scaled(factor) for part in plan.parts(image, noisy.chosen)]
        return cls(given, plan, image, rician_map, noisy, parts)

    def assembled(self, images: list[Image]) -> Image:
        """Return the whole frame, from the results for its parts."""
        joined = images[0] if images else None
        if len(images) > 1:
            joined = self.filled.with_planes(as_channels(images).planes)
        result = merge_denoised_channels(self.filled, self.noisy, joined)
        if self.parts and self.parts[0].mosaic:
            result = join_mosaic(result, self.given)
        if self.rician_map is not None:
            result.planes[...] *= self.rician_map
        return result
