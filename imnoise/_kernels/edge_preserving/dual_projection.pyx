"""Total variation by fast gradient projection on its dual (Beck and Teboulle 2009), one channel of a tile at a time.

In units of the weight, the result is the image plus the divergence of a flux that is nowhere longer than 1. An
iteration pushes the flux along the result's gradient, cuts it back to that length, and looks ahead by its inertia.

1. Load the tile with a margin. A change spreads by less than a pixel an iteration, so the margin is narrower
   than the number of iterations.
2. Sweep down the rows once. Each iteration works just behind the one before it, while the rows are in the cache.
   Later iterations leave out the part of the margin that can no longer reach the tile.
"""

from libc.string cimport memset

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, view_of
from imnoise._kernels.common.counts cimport Three, Two
from imnoise._kernels.common.normalized cimport load_normalized, store_corrected
from imnoise._kernels.common.simd cimport LANES, load, reciprocal_root, splat, store, vec, vmax, whole_vectors

cdef double LARGEST_VALUE = 2.0 ** 40  # its square must fit in float32
cdef Py_ssize_t SPARE = 5  # pixels of extra margin, in which the faint leading edge of a change dies away

ctypedef fused Axes:
    Two
    Three

ctypedef struct Job:
    View source, radii, target
    bint has_radii
    const double* scales
    const float* inertia  # by iteration
    Py_ssize_t iterations
    double speed  # pixels an iteration

ctypedef struct Frame:
    Tile box  # the tile and its margin
    Py_ssize_t pitch, slice_pitch
    float* noisy
    float* result
    float* flux[3]  # along x, y and z
    float* ahead[3]  # the flux, extrapolated by its inertia
    float* radii  # the longest flux: by pixel, if there is a map
    float* x_steps  # 0 from the last column on, for no flux leaves the box
    float step


cdef inline vec divergence(Axes* _axes, const Frame* frame, float** flux, Py_ssize_t at) noexcept nogil:
    cdef vec total = load(flux[0] + at) - load(flux[0] + at - 1)
    total += load(flux[1] + at) - load(flux[1] + at - frame.pitch)
    if Axes is Three:
        total += load(flux[2] + at) - load(flux[2] + at - frame.slice_pitch)
    return total


cdef inline vec update_flux(const Frame* frame, int axis, Py_ssize_t at, vec flux, vec inertia) noexcept nogil:
    """Store the new flux, and return its extrapolation."""
    cdef vec ahead = flux + inertia * (flux - load(frame.flux[axis] + at))
    store(frame.flux[axis] + at, flux)
    return ahead


cdef void iterate_row(
    Axes* axes, const Frame* shared, Py_ssize_t z, Py_ssize_t y, Py_ssize_t left, Py_ssize_t right, bint has_radii,
    float momentum,
) noexcept nogil:
    """Bring the result up to date one row further on (in a volume, one slice), and then move this row's flux."""
    cdef Frame frame = shared[0]  # a copy, which no store can change, stays in registers
    cdef Py_ssize_t start = z * frame.slice_pitch + y * frame.pitch, at, i
    cdef Py_ssize_t lead = frame.slice_pitch if Axes is Three else frame.pitch
    cdef vec y_step = splat(frame.step * (y < frame.box.height - 1)), inertia = splat(momentum)
    cdef vec z_step = splat(frame.step * (z < frame.box.depth - 1))
    cdef vec centre, next_result, along_x, along_y, along_z = splat(0), radius = splat(1), square, shrink
    for i in range(left // LANES, right // LANES):
        at = start + i * LANES
        next_result = load(frame.noisy + at + lead) + divergence(axes, &frame, frame.ahead, at + lead)
        store(frame.result + at + lead, next_result)
        centre = load(frame.result + at)
        along_x = load(frame.ahead[0] + at) + load(frame.x_steps + i * LANES) * (load(frame.result + at + 1) - centre)
        if Axes is Three:
            along_y = load(frame.ahead[1] + at) + y_step * (load(frame.result + at + frame.pitch) - centre)
            along_z = load(frame.ahead[2] + at) + z_step * (next_result - centre)
            square = along_x * along_x + along_y * along_y + along_z * along_z
        else:
            along_y = load(frame.ahead[1] + at) + y_step * (next_result - centre)
            square = along_x * along_x + along_y * along_y
        if has_radii:
            radius = load(frame.radii + at)
        shrink = radius * reciprocal_root(vmax(square, radius * radius))
        store(frame.ahead[0] + at, update_flux(&frame, 0, at, along_x * shrink, inertia))
        store(frame.ahead[1] + at, update_flux(&frame, 1, at, along_y * shrink, inertia))
        if Axes is Three:
            store(frame.ahead[2] + at, update_flux(&frame, 2, at, along_z * shrink, inertia))


cdef void start_result(Axes* axes, const Frame* frame, Py_ssize_t count) noexcept nogil:
    """Compute the result in the first row or slice, which iterate_row() never reaches from an earlier one."""
    cdef Py_ssize_t i, at
    for i in range(count // LANES):
        at = i * LANES
        store(frame.result + at, load(frame.noisy + at) + divergence(axes, frame, <float**> frame.ahead, at))


cdef Tile with_margin(const Job* job, const Tile* tile, Py_ssize_t iterations) noexcept nogil:
    cdef Py_ssize_t margin = <Py_ssize_t> (job.speed * iterations) + SPARE
    cdef Py_ssize_t z = max(tile.z - margin, 0), y = max(tile.y - margin, 0), x = max(tile.x - margin, 0)
    return Tile(
        tile.c, z, y, x, 1, min(tile.z + tile.depth + margin, job.source.depth) - z,
        min(tile.y + tile.height + margin, job.source.height) - y,
        min(tile.x + tile.width + margin, job.source.width) - x,
    )


cdef void sweep(Axes* axes, const Frame* frame, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Tile* box = &frame.box
    cdef Py_ssize_t lag = box.height if Axes is Three else 1, rows = box.depth * box.height, front, k, row, z, y
    cdef Py_ssize_t left, right
    cdef Tile needed
    for front in range(rows + lag * job.iterations):
        if interrupted(worker):
            return
        for k in range(max((front - rows) // lag, 0), min(front // lag + 1, job.iterations)):
            row = front - k * lag
            if row >= rows:
                continue
            z = row // box.height if Axes is Three else 0
            y = row - z * box.height
            if row == 0:
                start_result(axes, frame, lag * frame.pitch)
            needed = with_margin(job, tile, job.iterations - k)
            if z + box.z < needed.z + needed.depth and y + box.y < needed.y + needed.height:
                left, right = needed.x - box.x, whole_vectors(needed.x + needed.width - box.x)
                iterate_row(axes, frame, z, y, left, right, job.has_radii, job.inertia[k])


cdef float* new_field(const Frame* frame, Py_ssize_t lead, Worker* worker) noexcept nogil:
    """Allocate zeros for the box, with `lead` more before and after it."""
    cdef Py_ssize_t count = frame.box.depth * frame.slice_pitch + 2 * lead + LANES
    cdef float* values = <float*> scratch(worker, count * sizeof(float))
    if values == NULL:
        return NULL
    memset(values, 0, count * sizeof(float))
    return values + lead


cdef void denoise_tile(Axes* axes, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef Frame frame
    cdef const Tile* box = &frame.box
    cdef Py_ssize_t axis, lead, z, y, x, at, start
    frame.box, frame.step = with_margin(job, tile, job.iterations), 0.25 / sizeof(Axes)
    frame.pitch = whole_vectors(box.width)
    frame.slice_pitch = box.height * frame.pitch
    lead = frame.slice_pitch if Axes is Three else frame.pitch
    frame.noisy, frame.result = new_field(&frame, lead, worker), new_field(&frame, lead, worker)
    for axis in range(<Py_ssize_t> sizeof(Axes)):
        frame.flux[axis], frame.ahead[axis] = new_field(&frame, lead, worker), new_field(&frame, lead, worker)
    frame.radii = new_field(&frame, lead, worker) if job.has_radii else NULL
    frame.x_steps = <float*> scratch(worker, frame.pitch * sizeof(float))
    cdef double* rows = <double*> scratch(worker, 3 * box.width * sizeof(double))
    if worker.out_of_memory:
        return

    load_normalized(
        &job.source, tile.c, box, Border.NEAREST, job.scales[tile.c], LARGEST_VALUE, frame.noisy, frame.slice_pitch,
        frame.pitch, rows,
    )
    for x in range(frame.pitch):
        frame.x_steps[x] = frame.step if x < box.width - 1 else 0
    if job.has_radii:
        for z in range(box.depth):
            for y in range(box.height):
                at = z * frame.slice_pitch + y * frame.pitch
                load_row(&job.radii, 0, box.z + z, box.y + y, box.x, frame.pitch, Border.NEAREST, frame.radii + at)
    sweep(axes, &frame, job, tile, worker)

    for x in range(box.depth * frame.slice_pitch // LANES):
        store(frame.result + x * LANES, divergence(axes, &frame, frame.flux, x * LANES))
    start = (tile.z - box.z) * frame.slice_pitch + (tile.y - box.y) * frame.pitch + tile.x - box.x
    store_corrected(
        &job.source, &job.target, tile.c, tile, job.scales[tile.c], frame.result + start, frame.slice_pitch,
        frame.pitch, rows,
    )


cdef void denoise_picture(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    denoise_tile(<Two*> NULL, <const Job*> job, tile, worker)


cdef void denoise_volume(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    denoise_tile(<Three*> NULL, <const Job*> job, tile, worker)


def denoise(source, radii, target, *, scales, inertia, speed, tile, workers):
    """Denoise each tile. `scales` is 1 over each channel's weight, and `radii` a positive factor on it by pixel."""
    cdef Job job
    job.source, job.target, job.has_radii = view_of(source), view_of(target), radii is not None
    job.radii = view_of(radii if job.has_radii else source)
    job.scales, job.inertia = <double*> address_of(scales, "float64"), <float*> address_of(inertia, "float32")
    job.iterations, job.speed = len(inertia), speed
    run_tiles(denoise_volume if job.source.depth > 1 else denoise_picture, &job, source.shape, (1, *tile), workers)
