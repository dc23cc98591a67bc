"""Measuring and filling impulses. Identification needs both, to see the noise beneath them."""

from .fill import fill_impulses
from .measure import Impulses, measure_channel_impulses, measure_impulses

__all__ = ["Impulses", "fill_impulses", "measure_channel_impulses", "measure_impulses"]
