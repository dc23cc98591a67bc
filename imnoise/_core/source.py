"""The input of a local method, in memory or in Dask. The method is written once, in two steps, for both."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

from numpy.typing import ArrayLike

from .arrays import Array, is_lazy
from .image import ChannelAxis, Image
from .lazy import LazyImage
from .threads import resolve_workers

Settings = TypeVar("Settings")


@dataclass(frozen=True, eq=False)
class Source:
    """Closures that go to Dask's workers must not hold a source, for they would carry its whole graph."""

    image: Image  # for a Dask array, a tiny stand-in
    lazy: LazyImage | None
    workers: int

    @classmethod
    def check(
        cls, value: ArrayLike, channel_axis: ChannelAxis, workers: int | None, *, ndims: Collection[int] = (2, 3)
    ) -> Self:
        if not is_lazy(value):
            return cls(Image.check(value, channel_axis, ndims=ndims), None, resolve_workers(workers))
        lazy = LazyImage.check(value, channel_axis)
        # Dask runs many chunks at once, so each gets one thread unless the user asks for more.
        per_chunk = resolve_workers(1 if workers is None else workers)
        return cls(Image.check(lazy.stand_in(), lazy.channel_axis, ndims=ndims), lazy, per_chunk)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.lazy or self.image).shape

    def learn(self, function: Callable[[Image], Settings], *, now: bool = False) -> Settings:
        """What ``function`` works out from the image. For Dask that is a sample, and it is delayed unless ``now``."""
        settings = function(self.image)  # on a stand-in, so that mistakes show here and not in some task
        if self.lazy is None:
            return settings
        delayed = self.lazy.learn(function)
        return delayed.compute() if now else delayed

    def apply(
        self, function: Callable[[Image, Settings], Image], settings: Settings, reach: Sequence[int], *, grid: int = 1
    ) -> Array:
        """The user's result. ``function`` looks at most ``reach`` away along (z, y, x), and repeats every ``grid``."""
        if self.lazy is None:
            return function(self.image, settings).result()
        return self.lazy.map(function, settings, reach[-self.image.ndim :], grid)
