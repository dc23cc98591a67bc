"""The mean and variance of the most homogeneous of several regions of the 5x5 window around each pixel.

For a row of pixels, each region in turn sums its differences from the centre and their squares. A pixel keeps the
mean and variance of the region whose variance is the least so far.
"""

from libc.math cimport INFINITY

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, store_row, view_of

cdef enum:
    SIDE = 5
    RADIUS = 2

ctypedef struct Job:
    View image, means, variances
    const unsigned char* masks  # (region, y, x)
    Py_ssize_t count
    double scale


cdef void measure_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t width = tile.width, pitch = width + 2 * RADIUS, y, x, region, k, size
    cdef double* pixels = <double*> scratch(worker, (tile.height + 2 * RADIUS) * pitch * sizeof(double))
    cdef double* sums = <double*> scratch(worker, 4 * width * sizeof(double))
    cdef double* squares = sums + width
    cdef double* means = sums + 2 * width
    cdef double* variances = sums + 3 * width
    cdef double* centre
    cdef double* other
    cdef double step, variance, scale = job.scale
    if worker.out_of_memory:
        return
    for y in range(tile.height + 2 * RADIUS):
        other = pixels + y * pitch
        load_row(&job.image, tile.c, tile.z, tile.y + y - RADIUS, tile.x - RADIUS, pitch, Border.MIRROR, other)
    for y in range(tile.height):
        centre = pixels + (y + RADIUS) * pitch + RADIUS
        for x in range(width):
            variances[x] = INFINITY
        for region in range(job.count):
            size = 0
            for x in range(2 * width):
                sums[x] = 0
            for k in range(SIDE * SIDE):
                if job.masks[region * SIDE * SIDE + k]:
                    size += 1
                    other = pixels + (y + k // SIDE) * pitch + k % SIDE
                    for x in range(width):
                        step = (other[x] - centre[x]) * scale  # about the centre, so that an offset costs no accuracy
                        sums[x] += step
                        squares[x] += step * step
            for x in range(width):
                variance = (squares[x] * size - sums[x] * sums[x]) / (size * (size - 1))
                means[x] = centre[x] + sums[x] / (size * scale) if variance < variances[x] else means[x]
                variances[x] = max(min(variance, variances[x]), 0.0)
        store_row(&job.means, tile.c, tile.z, tile.y + y, tile.x, width, means)
        store_row(&job.variances, tile.c, tile.z, tile.y + y, tile.x, width, variances)


def most_homogeneous(image, masks, scale, means, variances, workers):
    """Fill `means` and `variances`, which are unbiased and of image * scale. The first of equal regions wins."""
    cdef unsigned char* regions = <unsigned char*> address_of(masks, "bool")
    cdef Job job = Job(view_of(image), view_of(means), view_of(variances), regions, len(masks), scale)
    run_tiles(measure_tile, &job, image.shape, (1, 1, 32, 256), workers)
