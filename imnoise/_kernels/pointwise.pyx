"""Pixel-by-pixel maps between images of any dtypes, computed in float64."""

import numpy as np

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
    for y in range(tile.y, tile.y + (0 if worker.out_of_memory else tile.height)):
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
    """target = matrix @ source, read from `corner` on, with symmetric borders where that leaves the source."""
    cdef Mix job
    job.source, job.target, job.matrix = view_of(source), view_of(target), doubles(matrix)
    job.z, job.y, job.x = corner
    run_tiles(mix_tile, &job, (1, *target.shape[1:]), (1, 1, 64, 768), workers)


cdef enum:
    BUCKETS = 4096

ctypedef struct Curve:
    View source, target
    const double* knots  # where each piece starts, then inf
    const double* values
    const double* slopes
    const int* firsts  # for each of the even buckets between the end knots, a piece at or before its values
    double per_bucket
    int reach  # a power of two that exceeds the distance from there to a value's own piece


cdef void curve_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Curve* job = <const Curve*> shared
    cdef double* row = <double*> scratch(worker, tile.width * sizeof(double))
    cdef int* pieces = <int*> scratch(worker, tile.width * sizeof(int))
    cdef const double* knots = job.knots
    cdef const double* values = job.values
    cdef const double* slopes = job.slopes
    cdef const int* firsts = job.firsts
    cdef double start = knots[0], per_bucket = job.per_bucket
    cdef Py_ssize_t y, x, k
    cdef int step
    for y in range(tile.y, tile.y + (0 if worker.out_of_memory else tile.height)):
        load_row(&job.source, tile.c, tile.z, y, tile.x, tile.width, Border.NEAREST, row)
        for x in range(tile.width):
            pieces[x] = <int> min(max((row[x] - start) * per_bucket, 0.0), BUCKETS - 1.0)
        for x in range(tile.width):
            pieces[x] = firsts[pieces[x]]
        step = job.reach // 2
        while step:  # one step of bisection for the whole row at a time, so that no pixel waits for a load
            for x in range(tile.width):
                pieces[x] += step * (knots[pieces[x] + step] <= row[x])
            step //= 2
        for x in range(tile.width):
            k = pieces[x]
            row[x] = values[k] + slopes[k] * (row[x] - knots[k])
        store_row(&job.target, tile.c, tile.z, y, tile.x, tile.width, row)


def apply_curve(source, target, knots, values, workers):
    """A piecewise linear map through two or more rising `knots`. The end pieces go on for ever."""
    edges = knots[1:len(knots) - 1].searchsorted(np.linspace(knots[0], knots.max(), BUCKETS + 1), "right")
    # Rounding may put a value in the bucket next to its own.
    firsts, lasts = np.append(0, edges[:BUCKETS - 1]).astype(np.int32), np.append(edges[2:], len(knots) - 2)
    reach = 1 << int((lasts - firsts).max()).bit_length()
    starts, slopes = np.append(knots[:len(knots) - 1], np.full(reach, np.inf)), np.diff(values) / np.diff(knots)
    cdef Curve job = Curve(
        view_of(source), view_of(target), doubles(starts), doubles(values), doubles(slopes),
        <int*> address_of(firsts, "int32"), BUCKETS / np.ptp(knots), reach,
    )
    run_tiles(curve_tile, &job, source.shape, (1, 1, 64, 768), workers)
