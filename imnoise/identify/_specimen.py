"""A sample of an image, with the findings that both identification and denoising need. Each is made once."""

from functools import cached_property

from .._core.image import Image
from ._channels import has_clean_alpha
from ._impulses import Impulses, fill_impulses, measure_channel_impulses
from ._sample import representative


class Specimen:
    def __init__(self, image: Image, workers: int) -> None:
        self.image, self.sample, self.workers = image, representative(image), workers

    @cached_property
    def clean_alpha(self) -> bool:
        return has_clean_alpha(self.sample, self.workers)

    @cached_property
    def impulses(self) -> list[Impulses]:
        return measure_channel_impulses(self.sample, self.clean_alpha)

    @cached_property
    def filled(self) -> Image:
        return fill_impulses(self.sample, self.impulses, self.workers)

    def beneath(self, has_impulses: bool) -> tuple[Image, int]:
        """The sample, filled if it ``has_impulses``, and the number of its channels that are not a clean alpha."""
        if has_impulses:
            return self.filled, len(self.impulses)
        return self.sample, self.image.channels - self.clean_alpha
