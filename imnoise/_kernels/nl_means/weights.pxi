# These compute the weights between pixels p and p + offset, for a block of rows. One weight serves both pixels.


cdef inline Py_ssize_t weight_width(const Frame* frame) noexcept nogil:
    return whole_vectors(frame.centres.width + frame.job.reach_x + 2 * frame.job.patch)


cdef inline Py_ssize_t block_room(const Frame* frame) noexcept nogil:
    cdef Py_ssize_t size = 2 * frame.job.patch + 1
    return row_sum_room((size + MIN_BLOCK_ROWS) * weight_width(frame), size)


cdef inline Py_ssize_t first_column(const Frame* frame, Py_ssize_t offset_x) noexcept nogil:
    """Return where the weights start, so as to cover both the centres p and the p whose p + offset is a centre."""
    return frame.centres.x - max(offset_x, 0)


cdef inline vec pair_level(const Frame* frame, Py_ssize_t p, Py_ssize_t q) noexcept nogil:
    """Return the mean factor on the noise's variance in two patches. It is not 0 even in unused lanes."""
    return vmax(splat(0.5) * (load(frame.levels + p) + load(frame.levels + q)), splat(1e-12))


cdef void weigh_by_level(const Frame* frame, Py_ssize_t p, Py_ssize_t q, Py_ssize_t rows, float* block) noexcept nogil:
    """Measure each distance against its pair's noise level. In compensated weighting, also make it a weight."""
    cdef const Job* job = frame.job
    cdef Py_ssize_t y, column, i, width = weight_width(frame)
    cdef vec value, level
    for y in range(rows):
        for column in range(width // LANES):
            i = y * frame.y_step + column * LANES
            level = pair_level(frame, p + i, q + i)
            value = load(block + y * width + column * LANES) - splat(job.bias) * level
            if job.h_follows_levels:
                value = value / level
            store(block + y * width + column * LANES, value if job.plain else vexp2(splat(-job.gain) * value))


cdef void exclude(const Frame* frame, Py_ssize_t p, Py_ssize_t q, Py_ssize_t rows, float* block) noexcept nogil:
    """Strike out the pairs that leave the image or fail the preselection."""
    cdef const Job* job = frame.job
    cdef Py_ssize_t y, column, i, width = weight_width(frame)
    cdef vec value, a, b, nothing = splat(EXCLUDED if job.plain else 0)
    cdef vec tolerance, squared_tolerance = splat(job.mean_tolerance * job.mean_tolerance)
    for y in range(rows):
        for column in range(width // LANES):
            i = y * frame.y_step + column * LANES
            value = load(block + y * width + column * LANES)
            if job.plain:
                value = if_less(load(frame.inside + p + i) * load(frame.inside + q + i), splat(1), nothing, value)
            if job.preselect:
                a, b = load(frame.means + p + i), load(frame.means + q + i)
                tolerance = squared_tolerance * pair_level(frame, p + i, q + i) if job.has_levels else squared_tolerance
                value = if_less(tolerance, (a - b) * (a - b), nothing, value)
                a, b = load(frame.variances + p + i), load(frame.variances + q + i)
                value = if_less(vmin(a, b), vmax(a, b) * splat(job.variance_ratio), nothing, value)
            store(block + y * width + column * LANES, value)


cdef void weigh_block(
    const Frame* frame, Offset offset, Py_ssize_t z, Py_ssize_t y, Py_ssize_t rows, float* block
) noexcept nogil:
    """Fill `block` with weights, or in plain weighting with distances, from (z, y, first_column) on."""
    cdef const Job* job = frame.job
    cdef Py_ssize_t width = weight_width(frame), corner = at(frame, 0, frame.size // 2, frame.size // 2)
    cdef Py_ssize_t p = at(frame, z, y, first_column(frame, offset.x)), q = p + at(frame, offset.z, offset.y, offset.x)
    cdef Operands patches = Operands(
        frame.features + p - corner, frame.features + q - corner, frame.layers, frame.layer_count, NULL, NULL, 0
    )
    if job.plain:
        patches.a_inside, patches.b_inside = frame.inside + p - corner, frame.inside + q - corner
        patches.depth = 2 * job.patch_z + 1
        sum_columns(<MaskedSquares*> NULL, &patches, frame.y_step, frame.size, rows, width, frame.column_sums)
    else:
        sum_columns(<Squares*> NULL, &patches, frame.y_step, frame.size, rows, width, frame.column_sums)
    sum_rows(frame.column_sums, rows * width, frame.size, block, NULL if job.plain or job.has_levels else job)
    if job.has_levels:
        weigh_by_level(frame, p, q, rows, block)
    if job.plain or job.preselect:
        exclude(frame, p, q, rows, block)
