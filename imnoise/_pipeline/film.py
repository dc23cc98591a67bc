"""Choose the neighbours of each frame of a film, and merge them into it once the noise is even."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._core import Array, Image
from .._noise.measure import sample_values
from .._noise.model import relative_variances, typical_sigma
from .._noise.stacks import MatchedPatches, measure_shared_noise
from ..restoration.motion import Pyramid, merge_neighbours
from .plan import ChannelGroup, Plan
from .preparation import PreparedFrame

_MOST_NOISIER = 1.3  # A neighbour with more noise than this, by ratio, would bring more than it is thought to.
_LEAST_GAIN = 0.8  # If more of the noise's variance is left, the neighbours show something else.
_LARGEST_VALUE = 1e8  # deviations; the kernels' squares must not overflow
_MOST_KEPT = 1 << 29  # Pyramids of up to so many values in all are kept for the next frames.
_FURTHEST = 10  # A frame that is further off is distrusted no more, for in a burst it has changed no more.


class Film:
    """The frames of a run, with their plans. Each is merged with those up to ``radius`` frames away."""

    def __init__(
        self,
        images: list[Image],
        plans: list[Plan],
        radius: int,
        prepare: Callable[[Image, Plan], PreparedFrame],
        workers: int,
    ) -> None:
        self.images, self.radius, self.prepare, self.workers = images, radius, prepare, workers
        self.shared = measure_shared_noise(MatchedPatches.of_frames(images), [plan.model for plan in plans])
        self._keeps = min(2 * radius + 1, len(images)) * images[0].array.size <= _MOST_KEPT
        self._pyramids: dict[tuple[Plan, int, int], Pyramid | None] = {}  # by plan, frame and part
        self._offsets: dict[tuple[Plan, int], Array] = {}  # by plan and part

    def merged(self, index: int, frame: PreparedFrame, number: int, stable: Image) -> tuple[Image | None, float]:
        """Merge the stabilised part ``number`` of a frame with its neighbours.

        Return an image whose map of sigma says what noise is left, and the mean share of the variance that this is.
        The image is None if the neighbours do not help.
        """
        others, part = self._neighbours(index), frame.parts[number]
        if not others or self.shared.fixed > _LEAST_GAIN:
            return None, 1
        self._pyramids = {
            key: kept
            for key, kept in self._pyramids.items()
            if key[0] is frame.plan and abs(key[1] - index) <= self.radius
        }

        def neighbours() -> Iterator[tuple[Pyramid, int]]:
            for other in others:
                if pyramid := self._pyramid(other, frame, number):
                    yield pyramid, min(abs(other - index), _FURTHEST)

        reference, variances = self._pyramid(index, frame, number), relative_variances(stable, (1, 1, 1))
        assert reference
        precisions = None if variances is None else 1 / variances
        change, left = merge_neighbours(reference, neighbours(), part.noise.autocovariance, precisions, self.workers)
        left = self.shared.fixed + (1 - self.shared.fixed) * left
        if (share := float(left.mean())) > _LEAST_GAIN:
            return None, 1
        planes = (stable.pixels + change * _units(part).astype(stable.working_dtype)).reshape(stable.planes.shape)
        sigma_map = np.sqrt(left).reshape(stable.shape) * (1 if stable.sigma_map is None else stable.sigma_map)
        return replace(stable.with_planes(planes), dtype=planes.dtype, sigma_map=sigma_map), share

    def _neighbours(self, index: int) -> list[int]:
        """List the frames within reach, with one of each set of repeats, and none of this frame's own."""
        originals, levels = self.shared.originals, self.shared.levels
        near = range(max(index - self.radius, 0), min(index + self.radius + 1, len(self.images)))
        nearest = {originals[other]: other for other in sorted(near, key=lambda other: -abs(other - index))}
        return sorted(
            other for other in nearest.values() if other != index and levels[other] <= _MOST_NOISIER * levels[index]
        )

    def _pyramid(self, index: int, reference: PreparedFrame, number: int) -> Pyramid | None:
        """Stabilise a frame by the reference's plan, so that the two can be compared. A flat frame gives None."""
        key = reference.plan, index, number
        if key in self._pyramids:
            return self._pyramids[key]
        image, pyramid = self.images[index], None
        frame = reference if image is reference.given else self.prepare(image, reference.plan)
        if frame.noisy == reference.noisy:
            part = frame.parts[number]
            stable = part.stabilized(self.workers).as_floats().pixels
            # Without its offset, a faint scene on a high level would be lost in float32.
            if (reference.plan, number) not in self._offsets:
                medians = [np.median(sample_values(volume, 256)) for volume in stable]
                self._offsets[reference.plan, number] = np.reshape(medians, (-1, 1, 1, 1))
            values = (stable - self._offsets[reference.plan, number]) / _units(part).astype(stable.dtype)
            pyramid = Pyramid.of(np.clip(values, -_LARGEST_VALUE, _LARGEST_VALUE, out=values))
        if self._keeps:
            self._pyramids[key] = pyramid
        return pyramid


def _units(part: ChannelGroup) -> Array:
    """Return each channel's typical deviation. A measured spectrum holds margins, which are left out."""
    deviations = part.noise.sigmas if part.noise.is_measured else part.deviations
    return deviations.reshape(-1, 1, 1, 1) * typical_sigma(part.image.sigma_map)
