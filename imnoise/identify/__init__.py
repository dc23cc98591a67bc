"""Find out what noise an image holds, from the image alone."""

from ._sigma import estimate_sigma

__all__ = ["estimate_sigma"]
