"""The values and shares of a channel's impulses."""

from .measure import Impulses, measure_channel_impulses, measure_impulses

__all__ = ["Impulses", "measure_channel_impulses", "measure_impulses"]
