"""A sample of an image, with the findings that several steps of identification need. Each is made once."""

from functools import cached_property

from .._core import Image
from .._impulse_filler import fill_impulses
from .._measure import Impulses, has_clean_alpha, measure_channel_impulses, representative


class NoiseSample:
    def __init__(self, image: Image, workers: int) -> None:
        self.image, self.pieces, self.workers = image, representative(image), workers

    @cached_property
    def clean_alpha(self) -> bool:
        return has_clean_alpha(self.pieces, self.workers)

    @cached_property
    def impulses(self) -> list[Impulses]:
        return measure_channel_impulses(self.pieces, self.clean_alpha)

    @cached_property
    def filled(self) -> Image:
        return fill_impulses(self.pieces, self.impulses, self.workers)

    def beneath(self, has_impulses: bool) -> tuple[Image, int]:
        """The sample, filled if it ``has_impulses``, and the number of its channels that are not a clean alpha."""
        return self.filled if has_impulses else self.pieces, self.colours(has_impulses)

    def colours(self, has_impulses: bool) -> int:
        return len(self.impulses) if has_impulses else self.image.channels - self.clean_alpha
