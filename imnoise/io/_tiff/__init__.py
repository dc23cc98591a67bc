"""TIFF, with ImageJ, OME and GeoTIFF, through tifffile."""

from .reading import is_camera_raw, read
from .writing import write

__all__ = ["is_camera_raw", "read", "write"]
