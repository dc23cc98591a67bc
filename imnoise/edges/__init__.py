"""Edge detectors, and the shapes that they bound."""

from ._gradients import laplace, prewitt, residual, roberts, sobel
from ._shapes import flood, outline

__all__ = ["flood", "laplace", "outline", "prewitt", "residual", "roberts", "sobel"]
