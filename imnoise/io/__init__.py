"""Read and write the image files of cameras, microscopes, telescopes, scanners and maps. See :ref:`files`."""

from ._metadata import Metadata
from .files import imread, imwrite

__all__ = ["Metadata", "imread", "imwrite"]
