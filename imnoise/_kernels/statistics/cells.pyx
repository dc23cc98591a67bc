"""Sums over square cells of what a denoiser removed, by which its result is audited.

A tile is one row of cells. Each of its rows is loaded and added to running sums by column, which vectorises. The
columns of each cell are then added up.
"""

from libc.string cimport memset

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, view_of

cdef enum:
    CELL = 16

cdef enum:  # the planes of the table
    REMOVED, ENERGY, BRIGHTEST, DARKEST, RESULT, DETAIL, STATISTICS

SIDE = CELL

ctypedef struct Job:
    View noisy, result, sigma_map
    bint has_map
    const double* scales  # by channel
    double* table  # (channel, z, row, column, statistic)


cdef void load_removed(
    const Job* job, const Tile* tile, Py_ssize_t y, double* removed, double* result, double* sigmas
) noexcept nogil:
    """Load a row of the result and of what was removed, each one pixel wider than the tile."""
    cdef Py_ssize_t x, count = tile.width + 1
    cdef double scale = job.scales[tile.c]
    load_row(&job.noisy, tile.c, tile.z, y, tile.x, count, Border.MIRROR, removed)
    load_row(&job.result, tile.c, tile.z, y, tile.x, count, Border.MIRROR, result)
    for x in range(count):
        removed[x] = (removed[x] - result[x]) * scale
        result[x] *= scale
    if job.has_map:
        load_row(&job.sigma_map, 0, tile.z, y, tile.x, count, Border.MIRROR, sigmas)
        for x in range(count):
            removed[x] = removed[x] / sigmas[x] if sigmas[x] > 0 else 0


cdef void add_row(
    const double* removed, const double* result, const double* result_below, Py_ssize_t width, double* sums
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        sums[REMOVED * width + x] += removed[x]
    for x in range(width):
        sums[ENERGY * width + x] += removed[x] * removed[x]
    for x in range(width):
        sums[BRIGHTEST * width + x] = max(sums[BRIGHTEST * width + x], removed[x])
    for x in range(width):
        sums[DARKEST * width + x] = max(sums[DARKEST * width + x], -removed[x])
    for x in range(width):
        sums[RESULT * width + x] += result[x]
    for x in range(width):
        sums[DETAIL * width + x] += abs(result[x + 1] - result[x]) + abs(result_below[x] - result[x])


cdef void measure_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t width = tile.width, pitch = width + 1, y, x, k, here, below
    cdef Py_ssize_t rows = (job.noisy.height + CELL - 1) // CELL, columns = (job.noisy.width + CELL - 1) // CELL
    cdef double* lines = <double*> scratch(worker, 5 * pitch * sizeof(double))
    cdef double* sums = <double*> scratch(worker, STATISTICS * width * sizeof(double))
    cdef double* cell
    if worker.out_of_memory:
        return
    memset(sums, 0, STATISTICS * width * sizeof(double))
    load_removed(job, tile, tile.y, lines, lines + pitch, lines + 4 * pitch)
    for y in range(tile.height):
        here, below = y % 2 * 2 * pitch, (y + 1) % 2 * 2 * pitch
        load_removed(job, tile, tile.y + y + 1, lines + below, lines + below + pitch, lines + 4 * pitch)
        add_row(lines + here, lines + here + pitch, lines + below + pitch, width, sums)
    cell = job.table + (((tile.c * job.noisy.depth + tile.z) * rows + tile.y // CELL) * columns) * STATISTICS
    for k in range(STATISTICS):
        for x in range(width):
            here = (tile.x + x) // CELL * STATISTICS + k
            if k == BRIGHTEST or k == DARKEST:
                cell[here] = max(cell[here], sums[k * width + x])
            else:
                cell[here] += sums[k * width + x]


def measure(seen, result, sigma_map, scales, table, workers):
    """Add each cell's statistics to `table`, which starts as zeros.

    All values are multiplied by `scales`, and what was removed is also divided by the map.
    """
    cdef Job job = Job(
        view_of(seen), view_of(result), view_of(seen if sigma_map is None else sigma_map), sigma_map is not None,
        <double*> address_of(scales, "float64"), <double*> address_of(table, "float64"),
    )
    run_tiles(measure_tile, &job, seen.shape, (1, 1, CELL, 24 * CELL), workers)
