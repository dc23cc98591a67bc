"""The bilateral filter: a mean of the neighbours, each weighed by its distance in place and in value.

A tile is loaded with its margins and scaled, so that a weight is 2 ** (exponent - distance ** 2). Then each vector
of pixels is summed over all the neighbours, while its sums stay in registers. The sums are of differences from the
centre, so an offset costs no accuracy.
"""

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, store_row, view_of
from imnoise._kernels.common.counts cimport Any, One, Three
from imnoise._kernels.common.normalized cimport load_normalized, store_corrected
from imnoise._kernels.common.simd cimport (
    EXP_SHIFT, LANES, load, shifted_exp2, splat, store, vabs, vec, vectors_in, whole_vectors,
)

cdef float LARGEST_VALUE = 2.0 ** 40  # times the least weight, 2 ** -90, it is still negligible

ctypedef fused Channels:
    One
    Three
    Any

ctypedef struct Job:
    View source, levels, target
    bint has_levels
    bint is_wide  # float32 cannot hold the pixels, or their scale
    const double* scales
    const long long* offsets  # (neighbour, axis), without the centre
    const float* exponents
    Py_ssize_t count
    Py_ssize_t reach[3]

ctypedef struct Frame:
    Tile box  # the tile and its margins
    Py_ssize_t plane, pitch  # floats in a channel of the box, and in a row of the changes
    float* unscaled  # unused if the job is wide
    float* pixels  # scaled
    float* changes  # (channel, x)
    float* levels  # of one row: a factor on the squared distance
    Py_ssize_t* steps  # to each neighbour
    double* rows


cdef inline void smooth_vector(
    Channels* _channels, const Job* job, const Frame* frame, const float* centre, Py_ssize_t x, bint has_levels
) noexcept nogil:
    cdef Py_ssize_t channels = job.source.channels if Channels is Any else sizeof(Channels), plane = frame.plane, k, c
    cdef vec centres[3]
    cdef vec sums[3]
    cdef vec differences[3]
    cdef vec total = splat(1), level = load(frame.levels + x) if has_levels else splat(1), distance, weight
    cdef const float* other
    cdef float* changes = frame.changes + x
    for c in range(channels):
        if Channels is Any:
            store(changes + c * frame.pitch, splat(0))
        else:
            centres[c], sums[c] = load(centre + c * plane), splat(0)
    for k in range(job.count):
        other = centre + frame.steps[k]
        differences[0] = load(other) - (load(centre) if Channels is Any else centres[0])
        distance = differences[0] if Channels is One else vabs(differences[0])
        for c in range(1, channels):
            if Channels is Any:
                distance += vabs(load(other + c * plane) - load(centre + c * plane))
            else:
                differences[c] = load(other + c * plane) - centres[c]
                distance += vabs(differences[c])
        weight = shifted_exp2(splat(job.exponents[k]) - distance * (distance * level if has_levels else distance))
        total += weight
        for c in range(channels):
            if Channels is Any:
                distance = load(other + c * plane) - load(centre + c * plane)
                store(changes + c * frame.pitch, load(changes + c * frame.pitch) + weight * distance)
            else:
                sums[c] += weight * differences[c]
    total = splat(1) / total
    for c in range(channels):
        store(changes + c * frame.pitch, (load(changes + c * frame.pitch) if Channels is Any else sums[c]) * total)


cdef void smooth_row(
    Channels* channels, const Job* job, const Frame* frame, const float* centres, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(vectors_in(width)):
        if job.has_levels:
            smooth_vector(channels, job, frame, centres + i * LANES, i * LANES, True)
        else:
            smooth_vector(channels, job, frame, centres + i * LANES, i * LANES, False)


cdef void load_channel(const Job* job, const Frame* frame, Py_ssize_t c) noexcept nogil:
    cdef const Tile* box = &frame.box
    cdef float* row = frame.pixels + c * frame.plane
    cdef float* unscaled = frame.unscaled + c * frame.plane
    cdef float scale = <float> job.scales[c], largest = LARGEST_VALUE
    cdef Py_ssize_t z, y, x
    if job.is_wide:
        load_normalized(
            &job.source, c, box, Border.MIRROR, job.scales[c], largest, row, box.height * box.width, box.width,
            frame.rows,
        )
        return
    for z in range(box.depth):
        for y in range(box.height):
            load_row(&job.source, c, box.z + z, box.y + y, box.x, box.width, Border.MIRROR, unscaled)
            for x in range(box.width):
                row[x] = min(max(unscaled[x] * scale, -largest), largest)
            row, unscaled = row + box.width, unscaled + box.width


cdef void store_channel(
    const Job* job, const Frame* frame, Py_ssize_t c, const Tile* line, Py_ssize_t start
) noexcept nogil:
    cdef const float* unscaled = frame.unscaled + c * frame.plane + start
    cdef const float* changes = frame.changes + c * frame.pitch
    cdef float* row = <float*> frame.rows
    cdef float unit = <float> (1 / job.scales[c])
    cdef Py_ssize_t x
    if job.is_wide:
        store_corrected(&job.source, &job.target, c, line, job.scales[c], changes, 0, 0, frame.rows)
        return
    for x in range(line.width):
        row[x] = unscaled[x] + changes[x] * unit
    store_row(&job.target, c, line.z, line.y, line.x, line.width, row)


cdef void smooth_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef const Py_ssize_t* reach = &job.reach[0]
    cdef Py_ssize_t channels = job.source.channels, k, z, y
    cdef const float* centres
    cdef Frame frame
    cdef Tile line
    frame.pitch = whole_vectors(tile.width)
    frame.box = Tile(
        0, tile.z - reach[0], tile.y - reach[1], tile.x - reach[2], channels, tile.depth + 2 * reach[0],
        tile.height + 2 * reach[1], whole_vectors(frame.pitch + 2 * reach[2]),
    )
    frame.plane = frame.box.depth * frame.box.height * frame.box.width
    frame.unscaled = <float*> scratch(worker, channels * frame.plane * sizeof(float))
    frame.pixels = <float*> scratch(worker, channels * frame.plane * sizeof(float))
    frame.changes = <float*> scratch(worker, channels * frame.pitch * sizeof(float))
    frame.levels = <float*> scratch(worker, frame.pitch * sizeof(float))
    frame.steps = <Py_ssize_t*> scratch(worker, (job.count + 1) * sizeof(Py_ssize_t))
    frame.rows = <double*> scratch(worker, 3 * frame.box.width * sizeof(double))
    if worker.out_of_memory:
        return
    for k in range(job.count):
        frame.steps[k] = job.offsets[3 * k] * frame.box.height + job.offsets[3 * k + 1]
        frame.steps[k] = frame.steps[k] * frame.box.width + job.offsets[3 * k + 2]
    for k in range(channels):
        load_channel(job, &frame, k)
    for z in range(tile.depth):
        for y in range(tile.height):
            if interrupted(worker):
                return
            line = Tile(0, tile.z + z, tile.y + y, tile.x, 1, 1, 1, tile.width)
            centres = frame.pixels + ((z + reach[0]) * frame.box.height + y + reach[1]) * frame.box.width + reach[2]
            if job.has_levels:
                load_row(&job.levels, 0, line.z, line.y, line.x, frame.pitch, Border.NEAREST, frame.levels)
            if channels == 1:
                smooth_row(<One*> NULL, job, &frame, centres, tile.width)
            elif channels == 3:
                smooth_row(<Three*> NULL, job, &frame, centres, tile.width)
            else:
                smooth_row(<Any*> NULL, job, &frame, centres, tile.width)
            for k in range(channels):
                store_channel(job, &frame, k, &line, centres - frame.pixels)


def smooth(source, levels, target, *, scales, offsets, exponents, is_wide, workers):
    """Filter each tile. `exponents` holds the base-2 logarithm of each neighbour's spatial weight."""
    cdef Job job
    shifted = (exponents + EXP_SHIFT).astype("float32")
    job.source, job.target, job.is_wide = view_of(source), view_of(target), is_wide
    job.has_levels = levels is not None
    job.levels = view_of(levels if job.has_levels else source)
    job.scales, job.offsets = <double*> address_of(scales, "float64"), <long long*> address_of(offsets, "int64")
    job.exponents, job.count = <float*> address_of(shifted, "float32"), len(offsets)
    job.reach = abs(offsets).max(axis=0).tolist()
    tile = [8, 32, 128] if job.reach[0] else [1, 32 + 2 * job.reach[1], 512 if len(source) <= 4 else 64]
    run_tiles(smooth_tile, &job, source.shape, (len(source), *tile), workers)
