"""TIFF, with ImageJ, OME and GeoTIFF, through tifffile."""

from .reading import read
from .writing import write

__all__ = ["read", "write"]
