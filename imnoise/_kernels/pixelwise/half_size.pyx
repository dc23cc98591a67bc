"""Go between an image and one of half its size. Both kernels compute in float64.

Halving takes the mean of each 2x2 square, and stores it or takes it away. Doubling filters the half-size image down
its columns and then along its rows, with one set of taps for the even pixels and one for the odd, and adds the result
to the full-size image.
"""

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, store_row, view_of

cdef enum:
    REACH = 5  # pixels of the half-size image, on each side
    TAPS = 2 * REACH + 1

ctypedef struct Job:
    View full, half
    bint subtracts
    double taps[2][TAPS]  # for even and for odd pixels of the full size


cdef void halve_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t width = tile.width, y, x
    cdef double* upper = <double*> scratch(worker, 2 * width * sizeof(double))
    cdef double* lower = <double*> scratch(worker, 2 * width * sizeof(double))
    cdef double* means = <double*> scratch(worker, width * sizeof(double))
    if worker.out_of_memory:
        return
    for y in range(tile.y, tile.y + tile.height):
        load_row(&job.full, tile.c, tile.z, 2 * y, 2 * tile.x, 2 * width, Border.NEAREST, upper)
        load_row(&job.full, tile.c, tile.z, 2 * y + 1, 2 * tile.x, 2 * width, Border.NEAREST, lower)
        for x in range(width):
            means[x] = 0.25 * ((upper[2 * x] + lower[2 * x]) + (upper[2 * x + 1] + lower[2 * x + 1]))
        if job.subtracts:
            load_row(&job.half, tile.c, tile.z, y, tile.x, width, Border.NEAREST, upper)
            for x in range(width):
                means[x] = upper[x] - means[x]
        store_row(&job.half, tile.c, tile.z, y, tile.x, width, means)


def halve(full, half, workers, *, subtract=False):
    """Set `half` to the means of the 2x2 squares of `full`, or subtract those from it."""
    cdef Job job
    job.full, job.half, job.subtracts = view_of(full), view_of(half), subtract
    run_tiles(halve_tile, &job, half.shape, (1, 1, 32, 1024), workers)


cdef void correlate(
    const double* values, Py_ssize_t step, const double* taps, Py_ssize_t count, double* sums
) noexcept nogil:
    cdef double weights[TAPS]  # A local copy cannot alias the sums, so it stays in registers.
    cdef double total
    cdef Py_ssize_t x, k
    for k in range(TAPS):
        weights[k] = taps[k]
    for x in range(count):
        total = 0
        for k in range(TAPS):
            total += weights[k] * values[k * step + x]
        sums[x] = total


cdef void add_doubled_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t pairs = (tile.width + 1) // 2, pitch = pairs + 2 * REACH, rows = (tile.height + 1) // 2 + 2 * REACH
    cdef double* half = <double*> scratch(worker, rows * pitch * sizeof(double))
    cdef double* line = <double*> scratch(worker, pitch * sizeof(double))
    cdef double* by_parity = <double*> scratch(worker, 2 * pairs * sizeof(double))
    cdef double* row = <double*> scratch(worker, 2 * pairs * sizeof(double))
    cdef Py_ssize_t y, x
    if worker.out_of_memory:
        return
    for y in range(rows):
        load_row(
            &job.half, tile.c, tile.z, tile.y // 2 - REACH + y, tile.x // 2 - REACH, pitch, Border.SYMMETRIC,
            half + y * pitch,
        )
    for y in range(tile.height):
        correlate(half + y // 2 * pitch, pitch, job.taps[y % 2], pitch, line)
        correlate(line, 1, job.taps[0], pairs, by_parity)
        correlate(line, 1, job.taps[1], pairs, by_parity + pairs)
        load_row(&job.full, tile.c, tile.z, tile.y + y, tile.x, tile.width, Border.NEAREST, row)
        row[2 * pairs - 1] = row[tile.width - 1]
        for x in range(pairs):
            row[2 * x] += by_parity[x]
            row[2 * x + 1] += by_parity[pairs + x]
        store_row(&job.full, tile.c, tile.z, tile.y + y, tile.x, tile.width, row)


def add_doubled(half, full, taps, workers):
    """Enlarge `half` twofold, and add it to `full` in place. `taps` make its even pixels, and reversed its odd ones."""
    cdef const double* even = <double*> address_of(taps, "float64")
    cdef Job job
    cdef Py_ssize_t k
    if len(taps) != TAPS:
        raise ValueError(f"the kernel needs {TAPS} taps")
    job.full, job.half = view_of(full), view_of(half)
    for k in range(TAPS):
        job.taps[0][k], job.taps[1][k] = even[k], even[TAPS - 1 - k]
    run_tiles(add_doubled_tile, &job, full.shape, (1, 1, 128, 512), workers)
