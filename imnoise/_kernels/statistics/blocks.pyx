"""Statistics of 8x8 blocks, from which noise is measured. Every inner loop runs across blocks, and vectorises.

A batch of blocks is loaded side by side. Its rows and columns are scanned for extremes and for constant lines, and
then transformed by the DCT. Last, the squared coefficients are summed by band.
"""

from libc.math cimport INFINITY

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport BLOCK_SIDE, View, address_of, load_block, view_of

cdef enum:
    SIDE = BLOCK_SIDE
    AREA = SIDE * SIDE
    ABREAST = 24  # blocks measured together

cdef enum:  # the rows of the table
    MEAN, LOWEST, HIGHEST, FLAT_LINES, FIRST_BAND

ctypedef struct Job:
    View image
    const long long* corners  # (z, y, x) of each block
    const long long* bands  # the band of each DCT coefficient, or -1
    const double* cosines  # (frequency, sample)
    Py_ssize_t count, band_count
    double scale
    double* table  # (statistic, block)

ctypedef struct Batch:
    double values[AREA][ABREAST]
    double table[FIRST_BAND + AREA][ABREAST]


cdef inline void scan_line(Batch* batch, int first, int step) noexcept nogil:
    cdef double low, high
    cdef int b, k
    for b in range(ABREAST):
        low = high = batch.values[first][b]
        for k in range(1, SIDE):
            low, high = min(low, batch.values[first + k * step][b]), max(high, batch.values[first + k * step][b])
        batch.table[LOWEST][b] = min(batch.table[LOWEST][b], low)
        batch.table[HIGHEST][b] = max(batch.table[HIGHEST][b], high)
        batch.table[FLAT_LINES][b] += 1.0 if low == high else 0.0


cdef inline void transform_line(double* line, int step, const double* cosines) noexcept nogil:
    """Apply the DCT. Even frequencies need only the sums of mirrored samples, and odd ones their differences."""
    cdef double folded[2][4]
    cdef double spectrum[SIDE]
    cdef int b, k, u
    for b in range(ABREAST):
        for k in range(4):
            folded[0][k] = line[k * step + b] + line[(SIDE - 1 - k) * step + b]
            folded[1][k] = line[k * step + b] - line[(SIDE - 1 - k) * step + b]
        for u in range(SIDE):
            for k in range(4):
                spectrum[u] = (spectrum[u] if k else -0.0) + cosines[u * SIDE + k] * folded[u % 2][k]
        for u in range(SIDE):
            line[u * step + b] = spectrum[u]


cdef void measure_batch(const Job* job, Batch* batch) noexcept nogil:
    cdef double cosines[AREA]  # a copy, which the compiler knows that no store can change
    cdef double scale = job.scale
    cdef int b, i
    for i in range(AREA):
        cosines[i] = job.cosines[i]
    for b in range(ABREAST):
        batch.table[LOWEST][b], batch.table[HIGHEST][b], batch.table[FLAT_LINES][b] = INFINITY, -INFINITY, 0
    for i in range(SIDE):
        scan_line(batch, i * SIDE, 1)
        scan_line(batch, i, SIDE)
    for i in range(AREA):
        for b in range(ABREAST):
            batch.values[i][b] = (batch.values[i][b] - batch.table[LOWEST][b]) * scale
    for i in range(SIDE):
        transform_line(<double*> batch.values + i * SIDE * ABREAST, ABREAST, cosines)
    for i in range(SIDE):
        transform_line(<double*> batch.values + i * ABREAST, SIDE * ABREAST, cosines)
    for b in range(ABREAST):
        batch.table[MEAN][b] = batch.table[LOWEST][b] + batch.values[0][b] / (SIDE * scale)
    for i in range(job.band_count):
        for b in range(ABREAST):
            batch.table[FIRST_BAND + i][b] = 0
    for i in range(AREA):
        if job.bands[i] >= 0:
            add_squares(batch, i, job.bands[i])


cdef inline void add_squares(Batch* batch, int coefficient, int band) noexcept nogil:
    cdef int b
    for b in range(ABREAST):
        batch.table[FIRST_BAND + band][b] += batch.values[coefficient][b] * batch.values[coefficient][b]


cdef void measure_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Batch* batch = <Batch*> scratch(worker, sizeof(Batch))
    cdef const long long* corner
    cdef Py_ssize_t first = tile.x, end = tile.x + tile.width, count, b, row
    while first < end and not worker.out_of_memory:
        count = min(end - first, <Py_ssize_t> ABREAST)
        for b in range(ABREAST):
            corner = job.corners + 3 * (first + min(b, count - 1))
            load_block(&job.image, corner[0], corner[1], corner[2], <double*> batch.values + b, ABREAST)
        measure_batch(job, batch)
        for row in range(FIRST_BAND + job.band_count):
            for b in range(count):
                job.table[row * job.count + first + b] = batch.table[row][b]
        first += count


def measure(image, corners, bands, cosines, scale, table, workers):
    """Fill the rows of `table`: mean, least, greatest, constant rows and columns, then each band's energy."""
    cdef Job job = Job(
        view_of(image), <long long*> address_of(corners, "int64"), <long long*> address_of(bands, "int64"),
        <double*> address_of(cosines, "float64"), len(corners), len(table) - FIRST_BAND, scale,
        <double*> address_of(table, "float64"),
    )
    run_tiles(measure_tile, &job, (1, 1, 1, job.count), (1, 1, 1, 40 * ABREAST), workers)
