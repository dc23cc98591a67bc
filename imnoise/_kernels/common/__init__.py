"""Vectors and the loading of tiles, for all families."""
