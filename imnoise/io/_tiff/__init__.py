"""Read and write TIFF through tifffile, including ImageJ's TIFF, OME-TIFF and GeoTIFF."""

from .reading import read
from .writing import write

__all__ = ["read", "write"]
