"""Find and fill impulses: pixels whose value was replaced by black, white or a random one."""

from .dust import fill_dust
from .fill import fill_impulses
from .measure import Impulses, measure_channel_impulses, measure_impulses

__all__ = [
    "Impulses",
    "fill_dust",
    "fill_impulses",
    "measure_channel_impulses",
    "measure_impulses",
]
