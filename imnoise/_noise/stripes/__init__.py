"""Find and remove patterns that run along whole rows or columns, or across the frame as waves."""

from .measure import STRIPE_WINDOW, striped_lines
from .removal import STRIPE_AXES, without_stripes

__all__ = ["STRIPE_AXES", "STRIPE_WINDOW", "striped_lines", "without_stripes"]
