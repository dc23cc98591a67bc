"""Read and write TIFF through tifffile, including ImageJ's TIFF, OME-TIFF and GeoTIFF."""

from .reading import read
from .writing import series_writer, write

__all__ = ["read", "series_writer", "write"]
