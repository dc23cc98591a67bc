"""Pixel-by-pixel maps between images of any dtypes, computed in float64."""

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, store_row, view_of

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
    job.source, job.target, job.matrix = view_of(source), view_of(target), <double*> address_of(matrix, "float64")
    job.z, job.y, job.x = corner
    run_tiles(mix_tile, &job, (1, *target.shape[1:]), (1, 1, 64, 768), workers)


ctypedef struct Curve:
    View source, target
    const double* knots
    const double* values
    Py_ssize_t count


cdef void curve_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Curve* job = <const Curve*> shared
    cdef double* row = <double*> scratch(worker, tile.width * sizeof(double))
    cdef int* pieces = <int*> scratch(worker, tile.width * sizeof(int))
    cdef const double* knots = job.knots
    cdef const double* values = job.values
    cdef Py_ssize_t y, x, k
    cdef int remaining, half
    for y in range(tile.y, tile.y + (0 if worker.out_of_memory else tile.height)):
        load_row(&job.source, tile.c, tile.z, y, tile.x, tile.width, Border.NEAREST, row)
        for x in range(tile.width):
            pieces[x] = 0
        remaining = <int> job.count - 1
        while remaining > 1:  # one step of bisection for the whole row at a time, so that no pixel waits for a load
            half = remaining // 2
            remaining -= half
            for x in range(tile.width):
                pieces[x] += half * (knots[pieces[x] + half] <= row[x])
        for x in range(tile.width):
            k = pieces[x]
            row[x] = values[k] + (values[k + 1] - values[k]) * ((row[x] - knots[k]) / (knots[k + 1] - knots[k]))
        store_row(&job.target, tile.c, tile.z, y, tile.x, tile.width, row)


def apply_curve(source, target, knots, values, workers):
    """A piecewise linear map through two or more rising `knots`. The end pieces go on for ever."""
    cdef Curve job = Curve(
        view_of(source), view_of(target),
        <double*> address_of(knots, "float64"), <double*> address_of(values, "float64"), len(knots),
    )
    run_tiles(curve_tile, &job, source.shape, (1, 1, 64, 768), workers)
