# A frame is a tile with its margins, in the opponent space and in units of the noise.

# Beyond this, float32 hardly sees the noise, and its rounding would spoil the other pixels of a patch.
cdef double LARGEST_VALUE = 2.0 ** 21


cdef bint open_frame(Frame* frame, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef Py_ssize_t margin = SIDE + (job.reach + STEP - 1) // STEP * STEP, front = max(tile.z - job.reach_z, 0)
    cdef Py_ssize_t depth = min(tile.z + tile.depth + job.reach_z, job.source.depth) - front
    cdef Py_ssize_t height = tile.height + 2 * margin + SIDE, width = tile.width + 2 * margin + SIDE
    frame.box = Tile(0, front, tile.y - margin, tile.x - margin, 1, depth, height, width)
    frame.channels, frame.margin = job.source.channels, margin
    frame.y_step, frame.z_step, frame.plane = width, height * width, depth * height * width
    cdef size_t size = frame.channels * frame.plane * sizeof(float)
    frame.noisy = <float*> scratch(worker, size)
    frame.pilot = <float*> scratch(worker, size) if job.is_final else NULL
    frame.levels = <float*> scratch(worker, frame.plane * sizeof(float)) if job.has_levels else NULL
    frame.sums = <float*> scratch(worker, size)
    frame.corner_weights = <float*> scratch(worker, size)
    frame.rows = <float*> scratch(worker, (frame.channels + 2) * width * sizeof(float))
    frame.wide_rows = <double*> scratch(worker, 3 * width * sizeof(double))
    frame.guide.depth, frame.guide.phase_step = depth, whole_vectors(width // STEP + 1) + LANES
    frame.guide.y_step = STEP * frame.guide.phase_step
    frame.guide.z_step = height * frame.guide.y_step
    frame.guide.values = <float*> scratch(worker, depth * frame.guide.z_step * sizeof(float))
    if worker.out_of_memory:
        return False
    memset(frame.sums, 0, size)
    memset(frame.corner_weights, 0, size)
    return True


cdef inline float level_at(const Frame* frame, Py_ssize_t corner) noexcept nogil:
    """Return the factor on the noise's variance in a patch."""
    return frame.levels[corner + SIDE // 2 * (frame.y_step + 1)] if frame.levels else 1


cdef void rotate(const Frame* frame, const float* matrix, bint back, float* row, Py_ssize_t width) noexcept nogil:
    """Take one row of all channels into the opponent space, or back, in place."""
    cdef Py_ssize_t c, k, x, count = frame.channels
    cdef float factor
    if count == 1:
        return
    for c in range(count):
        memcpy(frame.rows + c * width, row + c * frame.plane, width * sizeof(float))
    for c in range(count):
        for k in range(count):
            factor = matrix[k * count + c] if back else matrix[c * count + k]
            for x in range(width):
                row[c * frame.plane + x] = (row[c * frame.plane + x] if k else 0) + factor * frame.rows[k * width + x]


cdef void load_frame(Frame* frame, const Job* job) noexcept nogil:
    cdef const Tile* box = &frame.box
    cdef Py_ssize_t c, z, y, x, start
    cdef float* row
    for c in range(frame.channels):
        load_normalized(
            &job.source, c, box, Border.SYMMETRIC, job.scales[c], LARGEST_VALUE,
            frame.noisy + c * frame.plane, frame.z_step, frame.y_step, frame.wide_rows,
        )
    for z in range(box.depth):
        for y in range(box.height):
            start = z * frame.z_step + y * frame.y_step
            rotate(frame, job.matrix, False, frame.noisy + start, box.width)
            if frame.pilot:
                for c in range(frame.channels):
                    row = frame.pilot + c * frame.plane + start
                    load_row(&job.pilot, c, box.z + z, box.y + y, box.x, box.width, Border.SYMMETRIC, row)
                    for x in range(box.width):
                        row[x] += frame.noisy[c * frame.plane + start + x]
            if frame.levels:
                load_row(&job.levels, 0, box.z + z, box.y + y, box.x, box.width, Border.SYMMETRIC, frame.levels + start)
            sort_columns(
                (frame.pilot if frame.pilot else frame.noisy) + start, box.width,
                frame.guide.values + guide_index(&frame.guide, z, y, 0), frame.guide.phase_step,
            )


cdef void store_frame(Frame* frame, const Job* job, const Tile* tile) noexcept nogil:
    cdef Py_ssize_t c, z, y, x, i, start
    cdef Py_ssize_t origin = (tile.z - frame.box.z) * frame.z_step + frame.margin * (frame.y_step + 1)
    cdef float* weights = frame.rows + frame.box.width
    for z in range(tile.depth):
        for y in range(tile.height):
            start = origin + z * frame.z_step + y * frame.y_step
            for c in range(frame.channels):
                i = c * frame.plane + start
                spread_weights(frame.corner_weights + i, frame.y_step, job.taper, tile.width, frame.rows, weights)
                for x in range(tile.width):
                    frame.sums[i + x] = frame.sums[i + x] / weights[x] - frame.noisy[i + x]
                if not job.is_final:
                    store_row(&job.pilot, c, tile.z + z, tile.y + y, tile.x, tile.width, frame.sums + i)
            if job.is_final:
                rotate(frame, job.matrix, True, frame.sums + start, tile.width)
    if job.is_final:
        for c in range(frame.channels):
            store_corrected(
                &job.source, &job.target, c, tile, job.scales[c],
                frame.sums + c * frame.plane + origin, frame.z_step, frame.y_step, frame.wide_rows,
            )
