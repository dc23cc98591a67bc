"""Statistics of 8x8 blocks, from which noise is measured."""

from libc.math cimport M_PI, cos, sqrt

from imnoise._core.scheduler cimport Tile, Worker, run_tiles
from imnoise._core.views cimport Border, View, address_of, load_row, view_of

cdef enum:
    SIDE = 8
    AREA = 64
    MEAN = 0
    LOWEST = 1
    HIGHEST = 2
    FLAT_LINES = 3
    FIRST_BAND = 4
    FEW_BANDS = 4

ctypedef struct Job:
    View image
    const long long* corners  # (z, y, x) of each block
    const long long* bands  # the band of each DCT coefficient
    Py_ssize_t count, band_count
    double scale
    double* table  # (statistic, block)
    double masks[FEW_BANDS][AREA]
    double cosines[AREA]  # (sample, frequency)


cdef inline void transform_and_transpose(const double* block, const double* cosines, double* result) noexcept nogil:
    cdef int x, y, u
    cdef double row[SIDE]
    for x in range(SIDE):
        for u in range(SIDE):
            row[u] = 0
        for y in range(SIDE):
            for u in range(SIDE):
                row[u] += block[y * SIDE + x] * cosines[y * SIDE + u]
        for u in range(SIDE):
            result[x * SIDE + u] = row[u]


cdef inline int count_flat_lines(const double* block) noexcept nogil:
    cdef int i, k, count = 0
    for i in range(SIDE):
        k = 1
        while k < SIDE and block[i * SIDE + k] == block[i * SIDE]:
            k += 1
        count += k == SIDE
        k = 1
        while k < SIDE and block[k * SIDE + i] == block[i]:
            k += 1
        count += k == SIDE
    return count


cdef inline double extreme(const double* block, double sign) noexcept nogil:
    """The least of sign * block."""
    cdef double columns[SIDE]
    cdef int y, x
    for x in range(SIDE):
        columns[x] = sign * block[x]
    for y in range(1, SIDE):
        for x in range(SIDE):
            columns[x] = min(columns[x], sign * block[y * SIDE + x])
    return min(min(columns[0], columns[1], columns[2], columns[3]), min(columns[4], columns[5], columns[6], columns[7]))


cdef void sum_bands(const Job* job, const double* spectrum, double* energies) noexcept nogil:
    cdef double columns[SIDE]
    cdef int band, y, x
    for band in range(job.band_count):
        energies[band] = 0
        if job.band_count <= FEW_BANDS:  # masks vectorise, where indices do not
            for x in range(SIDE):
                columns[x] = 0
            for y in range(SIDE):
                for x in range(SIDE):
                    columns[x] += job.masks[band][y * SIDE + x] * spectrum[y * SIDE + x] * spectrum[y * SIDE + x]
            for x in range(SIDE):
                energies[band] += columns[x]
    for x in range(0 if job.band_count <= FEW_BANDS else <int> AREA):
        if job.bands[x] >= 0:
            energies[job.bands[x]] += spectrum[x] * spectrum[x]


cdef void measure_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef double block[AREA]
    cdef double half[AREA]
    cdef double energies[AREA]
    cdef double lowest, highest
    cdef const long long* corner
    cdef double* column
    cdef Py_ssize_t b, i
    for b in range(tile.x, tile.x + tile.width):
        corner = job.corners + 3 * b
        column = job.table + b
        for i in range(SIDE):
            load_row(&job.image, 0, corner[0], corner[1] + i, corner[2], SIDE, Border.MIRROR, &block[i * SIDE])
        lowest, highest = extreme(block, 1), -extreme(block, -1)
        column[LOWEST * job.count] = lowest
        column[HIGHEST * job.count] = highest
        column[FLAT_LINES * job.count] = count_flat_lines(block)
        for i in range(AREA):
            block[i] = (block[i] - lowest) * job.scale
        transform_and_transpose(block, job.cosines, half)
        transform_and_transpose(half, job.cosines, block)
        column[MEAN * job.count] = lowest + block[0] / (SIDE * job.scale)
        sum_bands(job, block, energies)
        for i in range(job.band_count):
            column[(FIRST_BAND + i) * job.count] = energies[i]


def measure(image, corners, bands, scale, table, workers):
    """Fill the rows of `table`: mean, least, greatest, constant rows and columns, then each band's energy."""
    cdef Job job
    cdef int x, u
    job.image = view_of(image)
    job.corners = <long long*> address_of(corners, "int64")
    job.bands = <long long*> address_of(bands, "int64")
    job.table = <double*> address_of(table, "float64")
    job.count, job.band_count, job.scale = len(corners), len(table) - FIRST_BAND, scale
    for u in range(FEW_BANDS):
        for x in range(AREA):
            job.masks[u][x] = job.bands[x] == u
    for x in range(SIDE):
        for u in range(SIDE):
            job.cosines[x * SIDE + u] = cos(M_PI * (x + 0.5) * u / SIDE) * sqrt((2.0 if u else 1.0) / SIDE)
    run_tiles(measure_tile, &job, (1, 1, 1, job.count), (1, 1, 1, 512), workers)
