# In patch mode a pixel is the mean of the estimates of all the patches that cover it. So for each
# offset, its candidate is weighted by the patch mean of the normalised weights.

cdef void weigh_plane(const Frame* frame, Offset offset, float* block, float* weights) noexcept nogil:
    """Put the weight between p and p + offset at weights[p]."""
    cdef Tile box = pair_region(frame, offset)
    cdef Py_ssize_t z, y, row, rows, column, width = weight_width(frame)
    cdef float* target
    for z in range(box.z, box.z + box.depth):
        y = box.y
        while y < box.y + box.height:
            rows = min(frame.block_rows, box.y + box.height - y)
            if pairs_needed(frame, offset, z, y, rows):
                weigh_block(frame, offset, z, y, rows, block)
                for row in range(rows):
                    target = weights + at(frame, z, y + row, first_column(frame, offset.x))
                    for column in range(width // LANES):
                        store(target + column * LANES, load(block + row * width + column * LANES))
            y += rows


cdef void add_differences(
    const float* values, Py_ssize_t candidate, const float* ahead, const float* behind, Py_ssize_t count, float* sums
) noexcept nogil:
    cdef Py_ssize_t column, i
    cdef vec centre, total
    for column in range(vectors_in(count)):
        i = column * LANES
        centre = load(values + i)
        total = load(sums + i) + load(ahead + i) * (load(values + i + candidate) - centre)
        store(sums + i, total + load(behind + i) * (load(values + i - candidate) - centre))


cdef void average_weights(
    const Frame* frame, const float* weights, Py_ssize_t z, Py_ssize_t y, Py_ssize_t rows, float* block
) noexcept nogil:
    """Fill `block` with the patch means of the normalised weights, from (z, y, 0) on."""
    cdef const Job* job = frame.job
    cdef Py_ssize_t i, size = 2 * job.patch + 1, width = whole_vectors(frame.centres.width)
    cdef Py_ssize_t corner = at(frame, z, y - job.patch, -job.patch)
    cdef Py_ssize_t slices[LARGEST_PATCH]
    cdef Operands shares = Operands(
        weights + corner, frame.total + corner, &slices[0], 2 * job.patch_z + 1, NULL, NULL, 0
    )
    for i in range(shares.layer_count):
        slices[i] = (i - job.patch_z) * frame.z_step
    sum_columns(<Products*> NULL, &shares, frame.y_step, size, rows, width, frame.column_sums)
    sum_rows(frame.column_sums, rows * width, size, block, NULL)


cdef void spread(const Frame* frame, const float* weights, Py_ssize_t candidate, float* ahead) noexcept nogil:
    """Add the corrections of one offset and its opposite."""
    cdef Py_ssize_t c, z, y, row, rows, i, size = 2 * frame.job.patch + 1, width = whole_vectors(frame.centres.width)
    cdef float* behind = ahead + block_room(frame)
    for z in range(frame.tile.depth):
        y = 0
        while y < frame.tile.height:
            rows = min((MIN_BLOCK_ROWS + size - 1) // size * size, frame.tile.height - y)
            average_weights(frame, weights, z, y, rows, ahead)
            average_weights(frame, weights - candidate, z, y, rows, behind)
            for c in range(frame.job.source.channels):
                for row in range(rows):
                    i = c * frame.plane + at(frame, z, y + row, 0)
                    add_differences(
                        frame.values + i, candidate, ahead + row * width, behind + row * width, frame.tile.width,
                        frame.sums + i,
                    )
            y += rows


cdef bint spread_patches(const Frame* frame, float* block, float* weights) noexcept nogil:
    """Fill the frame's sums with the correction. Return False if interrupted."""
    cdef const Job* job = frame.job
    cdef Py_ssize_t z, y, x
    for z in range(job.reach_z + 1):
        for y in range(-job.reach_y, job.reach_y + 1):
            for x in range(first_offset_x(job, z, y), job.reach_x + 1):
                if interrupted(frame.worker):
                    return False
                weigh_plane(frame, Offset(z, y, x), block, weights)
                spread(frame, weights, at(frame, z, y, x), block)
    return True
