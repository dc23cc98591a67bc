"""The kernels that follow motion between frames, and merge them."""
