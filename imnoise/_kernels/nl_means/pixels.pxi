# Each pixel becomes the weighted mean of its candidates. Offsets go in batches, so that a pixel's sums
# stay in registers during the loop over its candidates.


cdef inline void add_vectors(
    Count* _count, const Frame* frame, const Batch* batch, Py_ssize_t i, Py_ssize_t w, bint with_values
) noexcept nogil:
    """Add a batch to some adjacent vectors of centres, from `i` on. Their weights are at `w`."""
    cdef Py_ssize_t j, k, c, count = sizeof(Count)
    cdef const float* weights
    cdef const float* values
    cdef float* totals = frame.total + i
    cdef float* bests = frame.best + i
    cdef float* sums = frame.sums + i
    cdef vec total[ABREAST]
    cdef vec best[ABREAST]
    cdef vec mean[ABREAST]
    cdef vec weight
    for j in range(count):
        total[j], best[j] = load(totals + j * LANES), load(bests + j * LANES)
        mean[j] = load(sums + j * LANES) if with_values else splat(0)
    for k in range(batch.count):
        weights, values = batch.weights[k] + w, frame.values + i + batch.candidates[k]
        for j in range(count):
            weight = in_register(load(weights + j * LANES))
            total[j] += weight
            best[j] = vmax(best[j], weight)
            if with_values:
                mean[j] += weight * load(values + j * LANES)
    for j in range(count):
        store(totals + j * LANES, total[j])
        store(bests + j * LANES, best[j])
        if with_values:
            store(sums + j * LANES, mean[j])
    if not with_values:
        return
    for c in range(1, frame.job.source.channels):
        i += frame.plane
        sums += frame.plane
        for j in range(count):
            mean[j] = load(sums + j * LANES)
        for k in range(batch.count):
            weights, values = batch.weights[k] + w, frame.values + i + batch.candidates[k]
            for j in range(count):
                mean[j] += load(weights + j * LANES) * load(values + j * LANES)
        for j in range(count):
            store(sums + j * LANES, mean[j])


cdef inline void add_row(
    const Frame* frame, const Batch* batch, Py_ssize_t row, Py_ssize_t start, bint with_values
) noexcept nogil:
    cdef Py_ssize_t x = 0, width = whole_vectors(frame.centres.width)
    while x + ABREAST * LANES <= width:
        add_vectors(<Four*> NULL, frame, batch, row + x, start + x, with_values)
        x += ABREAST * LANES
    while x < width:
        add_vectors(<One*> NULL, frame, batch, row + x, start + x, with_values)
        x += LANES


cdef void add_weights(const Frame* frame, const Batch* batch, Py_ssize_t row, Py_ssize_t start) noexcept nogil:
    if frame.job.patchwise:  # patch mode needs only the totals at first
        add_row(frame, batch, row, start, False)
    else:
        add_row(frame, batch, row, start, True)


cdef void add_distances(const Frame* frame, const Batch* batch, Py_ssize_t row, Py_ssize_t start) noexcept nogil:
    """Add a batch in plain weighting. Weights are relative to the nearest patch so far, lest they all underflow."""
    cdef Py_ssize_t column, k, c, i, w
    cdef vec weights[BATCH]
    cdef vec nearest, rescale, total, mean, gain = splat(frame.job.gain)
    for column in range(vectors_in(frame.centres.width)):
        i = row + column * LANES
        w = start + column * LANES
        nearest = load(frame.best + i)
        for k in range(batch.count):
            nearest = vmin(nearest, load(batch.weights[k] + w))
        rescale = vexp2((nearest - load(frame.best + i)) * gain)
        total = load(frame.total + i) * rescale
        for k in range(batch.count):
            weights[k] = vexp2((nearest - load(batch.weights[k] + w)) * gain)
            total += weights[k]
        store(frame.best + i, nearest)
        store(frame.total + i, total)
        for c in range(frame.job.source.channels):
            mean = load(frame.sums + c * frame.plane + i) * rescale
            for k in range(batch.count):
                mean += weights[k] * load(frame.values + c * frame.plane + i + batch.candidates[k])
            store(frame.sums + c * frame.plane + i, mean)


cdef inline bint meets_centres(const Frame* frame, Py_ssize_t z, Py_ssize_t y, Py_ssize_t rows) noexcept nogil:
    cdef const Tile* box = &frame.centres
    return box.z <= z < box.z + box.depth and box.y - rows < y < box.y + box.height


cdef void add_batch(const Frame* frame, Offset first, Py_ssize_t count, float* blocks, Py_ssize_t z, Py_ssize_t y,
                    Py_ssize_t rows) noexcept nogil:
    """Add the pairs (p, p + offset) for a block of rows of p, and `count` offsets from `first` on along x."""
    cdef Batch batches[2]
    cdef Offset offset = first
    cdef Py_ssize_t k, side, row, room = block_room(frame), width = weight_width(frame)
    for k in range(count):
        offset.x = first.x + k
        weigh_block(frame, offset, z, y, rows, blocks + k * room)
        batches[0].weights[k] = blocks + k * room + max(offset.x, 0)
        batches[1].weights[k] = blocks + k * room + max(-offset.x, 0)
        batches[0].candidates[k] = at(frame, offset.z, offset.y, offset.x)
        batches[1].candidates[k] = -batches[0].candidates[k]
    batches[0].count = batches[1].count = count
    for row in range(rows):
        for side in range(2):
            if meets_centres(frame, z + side * first.z, y + row + side * first.y, 1):
                k = at(frame, z + side * first.z, y + row + side * first.y, frame.centres.x)
                if frame.job.plain:
                    add_distances(frame, &batches[side], k, row * width)
                else:
                    add_weights(frame, &batches[side], k, row * width)


cdef inline Tile pair_region(const Frame* frame, Offset offset) noexcept nogil:
    """Return the slices and rows of the p for which p or p + offset is a centre."""
    cdef Tile box = frame.centres
    box.z -= offset.z
    box.depth += offset.z
    box.y -= max(offset.y, 0)
    box.height += max(offset.y, -offset.y)
    return box


cdef inline Py_ssize_t first_offset_x(const Job* job, Py_ssize_t z, Py_ssize_t y) noexcept nogil:
    """Return where a row of the window starts. Only the offsets that come after (0, 0, 0) are visited."""
    return -job.reach_x if z > 0 or y > 0 else 1 if y == 0 else job.reach_x + 1


cdef inline bint pairs_needed(
    const Frame* frame, Offset offset, Py_ssize_t z, Py_ssize_t y, Py_ssize_t rows
) noexcept nogil:
    cdef Py_ssize_t top = frame.tile.y + y + min(offset.y, 0), bottom = frame.tile.y + y + max(offset.y, 0)
    if frame.job.plain and (top + rows <= 0 or bottom >= frame.job.source.height):
        return False
    return meets_centres(frame, z, y, rows) or meets_centres(frame, z + offset.z, y + offset.y, rows)


cdef void add_band(const Frame* frame, Offset offset, Py_ssize_t z, Py_ssize_t top, float* blocks) noexcept nogil:
    """Add the pairs of a whole row of the window, for a block of rows of p from `top` on."""
    cdef Tile box = pair_region(frame, offset)
    cdef Py_ssize_t count, y = max(top, box.y), rows = min(top + frame.block_rows, box.y + box.height) - y
    offset.x = first_offset_x(frame.job, offset.z, offset.y)
    while offset.x <= frame.job.reach_x and rows > 0 and pairs_needed(frame, offset, z, y, rows):
        count = min(<Py_ssize_t> BATCH, frame.job.reach_x + 1 - offset.x)
        add_batch(frame, offset, count, blocks, z, y, rows)
        offset.x += count


cdef bint gather_candidates(const Frame* frame, float* blocks) noexcept nogil:
    """Fill the frame's total, best and sums. Return False if interrupted."""
    cdef const Job* job = frame.job
    cdef const Tile* box = &frame.centres
    cdef Py_ssize_t dz, dy, z, top
    # A band of rows meets the whole window while it is in the cache.
    for z in range(box.z - job.reach_z, box.z + box.depth):
        top = box.y - (job.reach_y + frame.block_rows - 1) // frame.block_rows * frame.block_rows
        while top < box.y + box.height + job.reach_y:
            for dz in range(job.reach_z + 1):
                for dy in range(-job.reach_y, job.reach_y + 1):
                    add_band(frame, Offset(dz, dy, 0), z, top, blocks)
                    if interrupted(frame.worker):
                        return False
            top += frame.block_rows
    return True


cdef void reset_sums(const Frame* frame) noexcept nogil:
    cdef const Tile* box = &frame.centres
    cdef Py_ssize_t c, z, y, column, i
    for z in range(box.z, box.z + box.depth):
        for y in range(box.y, box.y + box.height):
            for column in range(vectors_in(box.width)):
                i = at(frame, z, y, box.x) + column * LANES
                store(frame.total + i, splat(0))
                store(frame.best + i, splat(EXCLUDED if frame.job.plain else LEAST_CENTRE_WEIGHT))
                for c in range(frame.job.source.channels):
                    store(frame.sums + c * frame.plane + i, splat(0))


cdef void normalize(const Frame* frame) noexcept nogil:
    """For pixel mode, turn sums into the correction. For patch mode, turn total into the factor on each weight."""
    cdef const Tile* box = &frame.centres
    cdef Py_ssize_t c, z, y, column, i
    cdef float* sums
    cdef Py_ssize_t size = 2 * frame.job.patch + 1
    cdef vec total, inverse, estimates = splat(size * size * (2 * frame.job.patch_z + 1))
    for z in range(box.z, box.z + box.depth):
        for y in range(box.y, box.y + box.height):
            for column in range(vectors_in(box.width)):
                i = at(frame, z, y, box.x) + column * LANES
                total = load(frame.total + i)
                if frame.job.plain:
                    inverse = if_less(load(frame.best + i), splat(EXCLUDED), splat(1) / (total + splat(1)), splat(0))
                else:
                    inverse = splat(1) / (total + load(frame.best + i))
                store(frame.total + i, inverse / estimates)
                if not frame.job.patchwise:
                    for c in range(frame.job.source.channels):
                        sums = frame.sums + c * frame.plane + i
                        store(sums, (load(sums) - total * load(frame.values + c * frame.plane + i)) * inverse)
