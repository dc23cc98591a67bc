"""Pixel-by-pixel maps between images of any dtypes.

Each map loads a row, changes it and stores it. One multiplies the channels by a matrix. One follows a piecewise linear
curve, and finds each value's piece by a table of buckets and then by bisection. Both compute in float64. The last looks
small integers up in a table.
"""

import numpy as np

from libc.string cimport memset

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, store_row, view_of


cdef double* doubles(array) except? NULL:
    return <double*> address_of(array, "float64")


ctypedef struct Mix:
    View source, target
    const double* matrix
    Py_ssize_t z, y, x  # where the target's corner lies in the source


cdef void mix_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Mix* job = <const Mix*> shared
    cdef Py_ssize_t inputs = job.source.channels, width = tile.width, y, x, c, k
    cdef double* rows = <double*> scratch(worker, inputs * width * sizeof(double))
    cdef double* total = <double*> scratch(worker, width * sizeof(double))
    cdef double factor
    if worker.out_of_memory:
        return
    for y in range(tile.y, tile.y + tile.height):
        for k in range(inputs):
            load_row(
                &job.source, k, job.z + tile.z, job.y + y, job.x + tile.x, width, Border.SYMMETRIC, rows + k * width
            )
        for c in range(job.target.channels):
            for k in range(inputs):
                factor = job.matrix[c * inputs + k]
                for x in range(width):
                    total[x] = (total[x] if k else 0) + factor * rows[k * width + x]
            store_row(&job.target, c, tile.z, y, tile.x, width, total)


def mix_channels(source, target, matrix, corner, workers):
    """Set `target` to matrix @ source, read from `corner` on, with symmetric borders beyond the source."""
    cdef Mix job
    job.source, job.target, job.matrix = view_of(source), view_of(target), doubles(matrix)
    job.z, job.y, job.x = corner
    run_tiles(mix_tile, &job, (1, *target.shape[1:]), (1, 1, 64, 768), workers)


cdef enum:
    BUCKETS = 4096
    SAMPLED_LINES = 32  # along each axis

ctypedef struct Curve:
    View source, target
    const double* knots
    const double* values
    const double* starts  # of the pieces, then NaN, which no value reaches
    double origin, per_bucket  # even buckets narrow down the search for a value's piece
    int firsts[BUCKETS + 1]  # the earliest piece of each bucket


cdef inline int bucket_of(double value, double origin, double per_bucket) noexcept nogil:
    cdef double place = (value - origin) * per_bucket
    return <int> min(place if place > 0 else 0.0, BUCKETS - 1.0)  # NaN goes to the first


cdef Py_ssize_t bisect(const double* starts, Py_ssize_t first, Py_ssize_t last, double value) noexcept nogil:
    cdef Py_ssize_t middle
    while first < last:
        middle = (first + last + 1) // 2
        if starts[middle] <= value:
            first = middle
        else:
            last = middle - 1
    return first


cdef void curve_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Curve* job = <const Curve*> shared
    cdef double* row = <double*> scratch(worker, tile.width * sizeof(double))
    cdef int* buckets = <int*> scratch(worker, tile.width * sizeof(int))
    cdef const double* knots = job.knots
    cdef const double* values = job.values
    cdef const double* starts = job.starts
    cdef Py_ssize_t y, x, k
    if worker.out_of_memory:
        return
    for y in range(tile.y, tile.y + tile.height):
        load_row(&job.source, tile.c, tile.z, y, tile.x, tile.width, Border.NEAREST, row)
        for x in range(tile.width):
            buckets[x] = bucket_of(row[x], job.origin, job.per_bucket)
        for x in range(tile.width):
            k = job.firsts[buckets[x]]
            k += starts[k + 1] <= row[x]
            if starts[k + 1] <= row[x]:  # Few buckets hold more than one knot.
                k = bisect(starts, k + 1, job.firsts[buckets[x] + 1], row[x])
            row[x] = values[k] + (values[k + 1] - values[k]) * ((row[x] - knots[k]) / (knots[k + 1] - knots[k]))
        store_row(&job.target, tile.c, tile.z, y, tile.x, tile.width, row)


def apply_curve(source, target, knots, values, workers):
    """Apply a piecewise linear map through two or more rising `knots`. The end pieces extend without limit."""
    cdef Curve job
    cdef int pieces = len(knots) - 1, i, first, last
    job.source, job.target, job.knots, job.values = view_of(source), view_of(target), doubles(knots), doubles(values)
    # The buckets are spent on the pieces that a sample of the values reaches. Others take longer to find.
    sample = source[tuple([slice(None, None, length // SAMPLED_LINES + 1) for length in source.shape])]
    first, last = np.searchsorted(knots, (sample.min(), sample.max()), "right").clip(1, pieces)
    job.origin, job.per_bucket = job.knots[first - 1], BUCKETS / (job.knots[last] - job.knots[first - 1])
    memset(job.firsts, 0, sizeof(job.firsts))
    for i in range(1, pieces):
        job.firsts[bucket_of(job.knots[i], job.origin, job.per_bucket) + 1] += 1
    for i in range(BUCKETS):
        job.firsts[i + 1] += job.firsts[i]
    starts = np.append(knots[:pieces], np.nan)
    job.starts = doubles(starts)
    run_tiles(curve_tile, &job, source.shape, (1, 1, 32, 2048), workers)


ctypedef struct Table:
    View source, target
    const float* values


cdef void table_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Table* job = <const Table*> shared
    cdef float* row = <float*> scratch(worker, tile.width * sizeof(float))
    cdef Py_ssize_t y, x
    if worker.out_of_memory:
        return
    for y in range(tile.y, tile.y + tile.height):
        load_row(&job.source, tile.c, tile.z, y, tile.x, tile.width, Border.NEAREST, row)
        for x in range(tile.width):
            row[x] = job.values[<int> row[x]]
        store_row(&job.target, tile.c, tile.z, y, tile.x, tile.width, row)


def look_up(source, target, values, workers):
    """Set `target` to values[source], for unsigned integers of up to 16 bits."""
    if source.dtype.kind != "u" or source.itemsize > 2 or len(values) != 256 ** source.itemsize:
        raise ValueError("the table needs a value for each that the source can hold")
    cdef Table job = Table(view_of(source), view_of(target), <float*> address_of(values, "float32"))
    run_tiles(table_tile, &job, source.shape, (1, 1, 32, 2048), workers)
