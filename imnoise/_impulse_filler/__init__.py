"""Filling impulses. Identification needs that too, to see the noise beneath them."""

from .fill import fill_impulses

__all__ = ["fill_impulses"]
