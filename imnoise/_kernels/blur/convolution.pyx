"""Periodic convolution by direct sums, which beats the FFT when there are few taps.

A tile is loaded with its margins, so that each tap is a fixed offset. Then each chunk of a row is summed over
all the taps, while its sums stay in registers.
"""

from libc.string cimport memset

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, real, store_row, view_of
from imnoise._kernels.common.simd cimport LANES, load, splat, store, vec

cdef enum:
    CHUNK = 64  # sums that stay in registers during the loop over the taps

ctypedef struct Job:
    View source, target
    const long long* shifts  # (tap, axis)
    const double* weights
    Py_ssize_t count
    Py_ssize_t reach[3]


cdef void sum_taps(
    const real* pixels, const Py_ssize_t* offsets, const real* weights, Py_ssize_t count, real* result
) noexcept nogil:
    cdef vec sums[CHUNK]
    cdef const real* tap
    cdef Py_ssize_t k, i
    if real is float:
        for i in range(CHUNK // LANES):
            sums[i] = splat(0)
        for k in range(count):
            for i in range(CHUNK // LANES):
                sums[i] += splat(weights[k]) * load(pixels + offsets[k] + i * LANES)
        for i in range(CHUNK // LANES):
            store(result + i * LANES, sums[i])
    else:
        memset(result, 0, CHUNK * sizeof(real))
        for k in range(count):
            tap = pixels + offsets[k]
            for i in range(CHUNK):
                result[i] += weights[k] * tap[i]


cdef void convolve_tile(real* _type, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef Py_ssize_t depth = tile.depth + 2 * job.reach[0], height = tile.height + 2 * job.reach[1]
    cdef Py_ssize_t width = tile.width + 2 * job.reach[2], z, y, k
    cdef real* pixels = <real*> scratch(worker, (depth * height * width + CHUNK) * sizeof(real))
    cdef real* row = <real*> scratch(worker, (tile.width + CHUNK) * sizeof(real))
    cdef real* weights = <real*> scratch(worker, job.count * sizeof(real))
    cdef Py_ssize_t* offsets = <Py_ssize_t*> scratch(worker, job.count * sizeof(Py_ssize_t))
    if worker.out_of_memory:
        return
    for k in range(job.count):
        weights[k] = <real> job.weights[k]
        offsets[k] = (job.reach[0] - job.shifts[3 * k]) * height + job.reach[1] - job.shifts[3 * k + 1]
        offsets[k] = offsets[k] * width + job.reach[2] - job.shifts[3 * k + 2]
    for z in range(depth):
        for y in range(height):
            load_row(
                &job.source, tile.c, tile.z + z - job.reach[0], tile.y + y - job.reach[1], tile.x - job.reach[2], width,
                Border.WRAP, pixels + (z * height + y) * width,
            )
    for z in range(tile.depth):
        for y in range(tile.height):
            for k in range((tile.width + CHUNK - 1) // CHUNK):
                sum_taps(pixels + (z * height + y) * width + k * CHUNK, offsets, weights, job.count, row + k * CHUNK)
            store_row(&job.target, tile.c, tile.z + z, tile.y + y, tile.x, tile.width, row)


cdef void convolve_floats(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    convolve_tile(<float*> NULL, <const Job*> job, tile, worker)

cdef void convolve_doubles(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    convolve_tile(<double*> NULL, <const Job*> job, tile, worker)


def convolve(source, target, shifts, weights, workers):
    """Set target[p] to the sum of weights[k] * source[p - shifts[k]]."""
    cdef Job job
    job.source, job.target, job.count = view_of(source), view_of(target), len(weights)
    job.shifts, job.weights = <long long*> address_of(shifts, "int64"), <double*> address_of(weights, "float64")
    job.reach = abs(shifts).max(axis=0).tolist()
    run_tiles(
        convolve_floats if target.itemsize == 4 else convolve_doubles, &job, source.shape, (1, 8, 64, 320), workers
    )
