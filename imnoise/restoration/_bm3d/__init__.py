"""Block matching and 3-D filtering."""

from .function import bm3d
from .stages import CHUNK_REACH, run_bm3d

__all__ = ["CHUNK_REACH", "bm3d", "run_bm3d"]
