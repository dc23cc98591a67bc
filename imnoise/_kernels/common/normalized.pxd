# These let a kernel work in float32 on data of any range. A tile is loaded without its offset and scale, and
# only the correction comes back, to be added to the original in float64.

from libc.math cimport INFINITY

from imnoise._core.scheduler cimport Tile
from imnoise._core.views cimport Border, View, load_row, store_row


cdef inline double common_offset(
    const View* view, Py_ssize_t c, const Tile* region, Border border, double* row
) noexcept nogil:
    """Return the value nearest to 0 in a region's range. Subtracting it enlarges no pixel, so it costs no accuracy."""
    cdef double lowest = INFINITY, highest = -INFINITY
    cdef double* lows = row + region.width
    cdef double* highs = lows + region.width
    cdef Py_ssize_t z, y, x
    for x in range(region.width):
        lows[x] = INFINITY
        highs[x] = -INFINITY
    for z in range(region.depth):
        for y in range(region.height):
            load_row(view, c, region.z + z, region.y + y, region.x, region.width, border, row)
            for x in range(region.width):
                lows[x] = min(lows[x], row[x])
                highs[x] = max(highs[x], row[x])
    for x in range(region.width):
        lowest = min(lowest, lows[x])
        highest = max(highest, highs[x])
    return min(max(0.0, lowest), highest)


cdef inline void load_normalized(
    const View* view, Py_ssize_t c, const Tile* region, Border border, double scale, double limit,
    float* target, Py_ssize_t z_step, Py_ssize_t y_step, double* rows,
) noexcept nogil:
    """Fill `target` with (value - offset) * scale, within `limit`. `rows` is room for three rows of the region."""
    cdef double offset = common_offset(view, c, region, border, rows)
    cdef Py_ssize_t z, y, x
    cdef float* row
    for z in range(region.depth):
        for y in range(region.height):
            load_row(view, c, region.z + z, region.y + y, region.x, region.width, border, rows)
            row = target + z * z_step + y * y_step
            for x in range(region.width):
                row[x] = <float> min(max((rows[x] - offset) * scale, -limit), limit)


cdef inline void store_corrected(
    const View* source, const View* target, Py_ssize_t c, const Tile* tile, double scale,
    const float* correction, Py_ssize_t z_step, Py_ssize_t y_step, double* row,
) noexcept nogil:
    """Write source + correction / scale."""
    cdef Py_ssize_t z, y, x
    cdef double unit = 1 / scale
    for z in range(tile.depth):
        for y in range(tile.height):
            load_row(source, c, tile.z + z, tile.y + y, tile.x, tile.width, Border.NEAREST, row)
            for x in range(tile.width):
                row[x] += correction[z * z_step + y * y_step + x] * unit
            store_row(target, c, tile.z + z, tile.y + y, tile.x, tile.width, row)
