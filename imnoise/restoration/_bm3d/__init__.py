"""Block matching and 3-D filtering."""

from .function import bm3d
from .stages import BM3D_ENGINES

__all__ = ["BM3D_ENGINES", "bm3d"]
