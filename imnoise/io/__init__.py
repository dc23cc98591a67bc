"""Image files: PNG, JPEG, TIFF, BMP, Netpbm and NumPy's .npy. See :ref:`files`."""

from ._files import imread, imwrite
from ._metadata import Metadata

__all__ = ["Metadata", "imread", "imwrite"]
