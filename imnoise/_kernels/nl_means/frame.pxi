# A frame is a tile with its margins, as flat float32 planes. All its planes share one geometry,
# so a pixel is one index and an offset between pixels is one number.


cdef inline Py_ssize_t at(const Frame* frame, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    return z * frame.z_step + y * frame.y_step + x


cdef inline Tile grown(const Tile* box, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    return Tile(0, box.z - z, box.y - y, box.x - x, 1, box.depth + 2 * z, box.height + 2 * y, box.width + 2 * x)


cdef float* new_planes(const Frame* frame, Py_ssize_t count) noexcept nogil:
    cdef float* planes = <float*> scratch(frame.worker, count * frame.plane * sizeof(float))
    return planes + frame.origin if planes else NULL


cdef float* new_sums(const Frame* frame, Py_ssize_t count, Py_ssize_t x) noexcept nogil:
    """Allocate planes in which column `x` is on a vector boundary."""
    cdef float* planes = new_planes(frame, count)
    return planes + (LANES - (frame.origin + x) % LANES) if planes else NULL


cdef void lay_out(Frame* frame) noexcept nogil:
    cdef const Job* job = frame.job
    cdef Py_ssize_t rim = job.smoothing != 0
    cdef Tile core = Tile(0, 0, 0, 0, 1, frame.tile.depth, frame.tile.height, frame.tile.width)
    frame.centres = grown(&core, job.patch_z, job.patch, job.patch) if job.patchwise else core
    frame.loaded = grown(&frame.centres, job.reach_z + job.patch_z, job.reach_y + job.patch, job.reach_x + job.patch)
    frame.loaded = grown(&frame.loaded, 0, rim, rim)
    frame.size = 1 if job.basis else 2 * job.patch + 1
    frame.block_rows = (MIN_BLOCK_ROWS + frame.size - 1) // frame.size * frame.size
    frame.y_step = whole_vectors(frame.loaded.width) + LANES
    frame.z_step = frame.y_step * frame.loaded.height
    # Whole vectors and whole blocks of rows run past the end, into values that nothing uses.
    frame.plane = frame.z_step * frame.loaded.depth + frame.y_step * (2 * job.patch + MIN_BLOCK_ROWS + 2)
    # Aligned so that one of the two patches of each pair starts on a vector boundary.
    frame.origin = whole_vectors(job.reach_x + rim) - job.reach_x - rim
    frame.origin -= at(frame, frame.loaded.z, frame.loaded.y, frame.loaded.x)


cdef void mark_inside(Frame* frame) noexcept nogil:
    cdef const Tile* box = &frame.loaded
    cdef const Tile* tile = frame.tile
    cdef const View* image = &frame.job.source
    cdef Py_ssize_t z, y, x
    cdef bint row_inside
    for z in range(box.z, box.z + box.depth):
        for y in range(box.y, box.y + box.height):
            row_inside = 0 <= tile.z + z < image.depth and 0 <= tile.y + y < image.height
            for x in range(box.x, box.x + box.width):
                frame.inside[at(frame, z, y, x)] = row_inside and 0 <= tile.x + x < image.width


cdef Py_ssize_t list_patch_layers(const Frame* frame, Py_ssize_t* layers) noexcept nogil:
    cdef Py_ssize_t c, z, count = 0
    for c in range(frame.job.source.channels):
        for z in range(-frame.job.patch_z, frame.job.patch_z + 1):
            layers[count] = c * frame.plane + z * frame.z_step
            count += 1
    return count


cdef void measure_patches(Frame* frame, Py_ssize_t index) noexcept nogil:
    """Store the mean and variance of a vector of patches, each averaged over the channels."""
    cdef Py_ssize_t c, z, y, x, radius = frame.job.patch, radius_z = frame.job.patch_z
    cdef vec share = splat(1.0 / ((2 * radius_z + 1) * (2 * radius + 1) * (2 * radius + 1)))
    cdef vec step, total, squares, mean = splat(0), variance = splat(0)
    cdef const float* centre
    for c in range(frame.job.source.channels):
        centre = frame.values + c * frame.plane + index
        total, squares = splat(0), splat(0)
        for z in range(-radius_z, radius_z + 1):
            for y in range(-radius, radius + 1):
                for x in range(-radius, radius + 1):
                    step = load(centre + at(frame, z, y, x)) - load(centre)
                    total += step
                    squares += step * step
        mean += load(centre) + total * share
        variance += (squares - total * total * share) * share
    store(frame.means + index, mean / splat(frame.job.source.channels))
    store(frame.variances + index, variance / splat(frame.job.source.channels))


cdef void project_patches(const Frame* frame, Py_ssize_t index, float* features) noexcept nogil:
    """Store the principal components of a vector of patches."""
    cdef Py_ssize_t k, layer, y, x, radius = frame.job.patch
    cdef const float* coefficient = frame.job.basis
    cdef const float* centre
    cdef vec total
    for k in range(frame.job.components):
        total = splat(0)
        for layer in range(frame.layer_count):
            centre = frame.values + index + frame.layers[layer]
            for y in range(-radius, radius + 1):
                for x in range(-radius, radius + 1):
                    total += load(centre + at(frame, 0, y, x)) * splat(coefficient[0])
                    coefficient += 1
        store(features + k * frame.plane + index, total)


cdef inline vec smoothed_down(const float* centre, Py_ssize_t step, vec outer, vec inner) noexcept nogil:
    return inner * load(centre) + outer * (load(centre - step) + load(centre + step))


cdef void smooth_plane(const Frame* frame, const float* source, float* target) noexcept nogil:
    """Smooth all of the loaded plane but its outermost pixels."""
    cdef Tile box = grown(&frame.loaded, 0, -1, -1)
    cdef vec outer = splat(frame.job.smoothing), inner = splat(1 - 2 * frame.job.smoothing), beside
    cdef Py_ssize_t z, y, i, index, step = frame.y_step
    for z in range(box.z, box.z + box.depth):
        for y in range(box.y, box.y + box.height):
            for i in range(vectors_in(box.width)):
                index = at(frame, z, y, box.x) + i * LANES
                beside = smoothed_down(source + index - 1, step, outer, inner)
                beside += smoothed_down(source + index + 1, step, outer, inner)
                store(target + index, inner * smoothed_down(source + index, step, outer, inner) + outer * beside)


cdef bint load_frame(Frame* frame, double* rows) noexcept nogil:
    """Read the tile and work out all that does not depend on the offset. Return False if that failed."""
    cdef const Job* job = frame.job
    cdef Py_ssize_t c, z, y, i, channels = job.source.channels
    cdef Tile box = frame.loaded
    cdef float* features = new_planes(frame, channels if job.smoothing else job.components)
    frame.values = new_planes(frame, channels)
    frame.inside = new_planes(frame, job.plain)
    frame.levels = new_planes(frame, job.has_levels)
    frame.means = new_planes(frame, job.preselect)
    frame.variances = new_planes(frame, job.preselect)
    frame.layers = <Py_ssize_t*> scratch(
        frame.worker, max(channels * (2 * job.patch_z + 1), job.components) * sizeof(Py_ssize_t)
    )
    if frame.worker.out_of_memory:
        return False

    box.z += frame.tile.z
    box.y += frame.tile.y
    box.x += frame.tile.x
    for c in range(channels):
        load_normalized(
            &job.source, c, &box, Border.MIRROR, job.scales[c], LARGEST_VALUE,
            frame.values + c * frame.plane + at(frame, frame.loaded.z, frame.loaded.y, frame.loaded.x),
            frame.z_step, frame.y_step, rows,
        )
    if job.has_levels:
        for z in range(box.depth):
            for y in range(box.height):
                i = at(frame, frame.loaded.z + z, frame.loaded.y + y, frame.loaded.x)
                load_row(&job.levels, 0, box.z + z, box.y + y, box.x, box.width, Border.MIRROR, frame.levels + i)
    if job.plain:
        mark_inside(frame)
    frame.features = frame.values
    frame.layer_count = list_patch_layers(frame, frame.layers)

    if job.smoothing:
        for c in range(channels):
            smooth_plane(frame, frame.values + c * frame.plane, features + c * frame.plane)
        frame.features = features
    if job.preselect or job.basis:
        box = grown(&frame.centres, job.reach_z, job.reach_y, job.reach_x)
        for z in range(box.z, box.z + box.depth):
            for y in range(box.y, box.y + box.height):
                if interrupted(frame.worker):
                    return False
                for i in range(vectors_in(box.width)):
                    if job.preselect:
                        measure_patches(frame, at(frame, z, y, box.x) + i * LANES)
                    project_patches(frame, at(frame, z, y, box.x) + i * LANES, features)
    if job.basis:
        frame.features = features
        frame.layer_count = job.components
        for i in range(job.components):
            frame.layers[i] = i * frame.plane
    return True
