"""One level of a separable filter bank along y and x, decimated or not.

Along each axis, with `stride` 2 for a decimated transform and 1 otherwise:

    analysis    band[i]  = sum over k of taps[k] * image[stride * i + shift - dilation * k]
    synthesis   image[j] = sum over bands and k of taps[k] * band[(j + shift - dilation * k) / stride]

The second sum skips the terms that do not divide. An axis with one band of one tap is left as it is.
"""

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, real, store_row, view_of

ctypedef struct Axis:
    const double* taps  # (band, tap)
    Py_ssize_t bands, length, stride, dilation, shift

ctypedef struct Job:
    View image
    View bands[4]  # by band of y, then of x
    Axis y, x
    Border border

ctypedef struct Ring:  # the rows that successive outputs share
    char* rows
    Py_ssize_t* held
    Py_ssize_t count  # a power of two


cdef Ring new_ring(Worker* worker, Py_ssize_t taps, Py_ssize_t row_bytes) noexcept nogil:
    cdef Py_ssize_t count = 2
    while count < taps:
        count *= 2
    cdef Ring ring = Ring(
        <char*> scratch(worker, count * row_bytes), <Py_ssize_t*> scratch(worker, count * sizeof(Py_ssize_t)), count
    )
    cdef Py_ssize_t slot
    if not worker.out_of_memory:
        for slot in range(count):
            ring.held[slot] = -(1LL << 60)
    return ring


cdef inline real* fetch(
    real* _type, Ring* ring, const View* view, const Tile* tile, Py_ssize_t y, Py_ssize_t x, Py_ssize_t width,
    Border border,
) noexcept nogil:
    cdef Py_ssize_t slot = y & (ring.count - 1)
    cdef real* row = <real*> ring.rows + slot * width
    if ring.held[slot] != y:
        load_row(view, tile.c, tile.z, y, x, width, border, row)
        ring.held[slot] = y
    return row


cdef inline void add_scaled(real* total, const real* row, real factor, Py_ssize_t count, bint first) noexcept nogil:
    cdef Py_ssize_t i
    if first:
        for i in range(count):
            total[i] = factor * row[i]
    else:
        for i in range(count):
            total[i] += factor * row[i]


cdef void analyse_tile(real* _type, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Axis* across = &job.x
    cdef Py_ssize_t reach = across.dilation * (across.length - 1), left = across.stride * tile.x + across.shift - reach
    cdef Py_ssize_t phase_width = tile.width + reach // across.stride, width = across.stride * phase_width
    cdef Py_ssize_t y, k, i, band_y, band_x, start
    cdef Ring ring = new_ring(worker, job.y.length, width * sizeof(real))
    cdef real* filtered = <real*> scratch(worker, 2 * width * sizeof(real))
    cdef real* split = <real*> scratch(worker, width * sizeof(real))
    cdef real* result = <real*> scratch(worker, tile.width * sizeof(real))
    cdef real* row
    if worker.out_of_memory:
        return
    for y in range(tile.y, tile.y + tile.height):
        for k in range(job.y.length):
            start = job.y.stride * y + job.y.shift - job.y.dilation * k
            row = fetch(_type, &ring, &job.image, tile, start, left, width, job.border)
            for band_y in range(job.y.bands):
                add_scaled(filtered + band_y * width, row, <real> job.y.taps[band_y * job.y.length + k], width, k == 0)
        for band_y in range(job.y.bands):
            row = filtered + band_y * width
            if across.stride == 2:  # even samples, then odd ones, so that every tap reads a contiguous run
                for i in range(phase_width):
                    split[i], split[phase_width + i] = row[2 * i], row[2 * i + 1]
                row = split
            for band_x in range(across.bands):
                for k in range(across.length):
                    start = reach - across.dilation * k
                    if across.stride == 2:
                        start = (start & 1) * phase_width + (start >> 1)
                    add_scaled(result, row + start, <real> across.taps[band_x * across.length + k], tile.width, k == 0)
                store_row(&job.bands[band_y * across.bands + band_x], tile.c, tile.z, y, tile.x, tile.width, result)


cdef void synthesise_tile(real* _type, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Axis* across = &job.x
    cdef Py_ssize_t halved = across.stride - 1, reach = across.dilation * (across.length - 1)
    cdef Py_ssize_t left = (tile.x + across.shift - reach) >> halved, phase_width = (tile.width + halved) >> halved
    cdef Py_ssize_t width = phase_width + (reach >> halved) + 2, y, k, i, band, band_x, band_y, phase, start, terms
    cdef Ring rings[4]
    for band in range(job.y.bands * across.bands):
        rings[band] = new_ring(worker, job.y.length, width * sizeof(real))
    cdef real* merged = <real*> scratch(worker, 2 * width * sizeof(real))
    cdef real* phases = <real*> scratch(worker, 2 * phase_width * sizeof(real))
    cdef real* result = <real*> scratch(worker, 2 * phase_width * sizeof(real))
    cdef real* row
    cdef real tap
    if worker.out_of_memory:
        return
    for y in range(tile.y, tile.y + tile.height):
        for band_x in range(across.bands):
            terms = 0
            for band_y in range(job.y.bands):
                band = band_y * across.bands + band_x
                for k in range(job.y.length):
                    start = y + job.y.shift - job.y.dilation * k
                    if job.y.stride == 1 or start & 1 == 0:
                        start >>= job.y.stride - 1
                        row = fetch(_type, &rings[band], &job.bands[band], tile, start, left, width, job.border)
                        tap = <real> job.y.taps[band_y * job.y.length + k]
                        add_scaled(merged + band_x * width, row, tap, width, terms == 0)
                        terms += 1
        for phase in range(across.stride):
            terms = 0
            for band_x in range(across.bands):
                for k in range(across.length):
                    start = tile.x + phase + across.shift - across.dilation * k
                    if start & halved == 0:
                        row = merged + band_x * width + (start >> halved) - left
                        tap = <real> across.taps[band_x * across.length + k]
                        add_scaled(phases + phase * phase_width, row, tap, phase_width, terms == 0)
                        terms += 1
        if halved:
            for i in range(phase_width):
                result[2 * i], result[2 * i + 1] = phases[i], phases[phase_width + i]
        store_row(&job.image, tile.c, tile.z, y, tile.x, tile.width, result if halved else phases)


cdef void analyse_floats(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    analyse_tile(<float*> NULL, <const Job*> job, tile, worker)

cdef void analyse_doubles(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    analyse_tile(<double*> NULL, <const Job*> job, tile, worker)

cdef void synthesise_floats(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    synthesise_tile(<float*> NULL, <const Job*> job, tile, worker)

cdef void synthesise_doubles(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    synthesise_tile(<double*> NULL, <const Job*> job, tile, worker)


cdef Axis axis_of(step) except *:
    taps, stride, dilation, shift = step
    return Axis(<double*> address_of(taps, "float64"), taps.shape[0], taps.shape[1], stride, dilation, shift)


cdef Job job_of(image, bands, along_y, along_x, Border border) except *:
    cdef Job job
    job.image, job.y, job.x, job.border = view_of(image), axis_of(along_y), axis_of(along_x), border
    for index in range(job.y.bands * job.x.bands):
        job.bands[index] = view_of(bands[index])
    return job


def analyse(image, bands, along_y, along_x, bint periodic, workers):
    """Fill `bands`. Each axis is described by (taps, stride, dilation, shift)."""
    decimated = along_y[1] == 2 or along_x[1] == 2
    cdef Border wrap = Border.WRAP_EVEN if decimated else Border.WRAP
    cdef Job job = job_of(image, bands, along_y, along_x, wrap if periodic else Border.SYMMETRIC)
    run_tiles(
        analyse_floats if bands[0].itemsize == 4 else analyse_doubles, &job, bands[0].shape, (1, 1, 64, 768), workers
    )


def synthesise(bands, image, along_y, along_x, workers):
    """Fill `image`. Bands with symmetric borders are long enough that wrapping around never counts."""
    cdef Job job = job_of(image, bands, along_y, along_x, Border.WRAP)
    run_tiles(
        synthesise_floats if bands[0].itemsize == 4 else synthesise_doubles, &job, image.shape, (1, 1, 64, 768), workers
    )
