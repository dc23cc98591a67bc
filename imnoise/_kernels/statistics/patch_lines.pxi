# Filters, transforms and a sort of the AREA vectors that hold a patch in each lane.


cdef void centre(vec* values) noexcept nogil:
    cdef vec means[TILES]
    cdef vec mean = splat(0)
    cdef int i
    average_tiles(values, means)
    for i in range(TILES):
        mean += means[i] * splat(1.0 / TILES)
    for i in range(AREA):
        values[i] -= mean


cdef void average_tiles(const vec* values, vec* means) noexcept nogil:
    cdef const vec* corner
    cdef vec total
    cdef int tile, y, x
    for tile in range(TILES):
        corner, total = values + (tile // (SIDE // TILE) * SIDE + tile % (SIDE // TILE)) * TILE, splat(0)
        for y in range(TILE):
            for x in range(TILE):
                total += corner[y * SIDE + x]
        means[tile] = total * splat(1.0 / (TILE * TILE))


cdef inline void transform_line(const vec* line, vec* spectrum, int step, const float* cosines) noexcept nogil:
    """Even frequencies need only the sums of mirrored samples, and odd ones their differences."""
    cdef vec folded[2][HALF]
    cdef vec total
    cdef int k, u, parity
    for k in range(HALF):
        folded[0][k] = line[k * step] + line[(SIDE - 1 - k) * step]
        folded[1][k] = line[k * step] - line[(SIDE - 1 - k) * step]
    for parity in range(2):
        for u in range(HALF):
            total = splat(0)
            for k in range(HALF):
                total += splat(cosines[(2 * u + parity) * SIDE + k]) * folded[parity][k]
            spectrum[(2 * u + parity) * step] = total


cdef void transform(const vec* values, vec* coefficients, const float* cosines) noexcept nogil:
    """Apply the DCT along both axes."""
    cdef int i
    for i in range(SIDE):
        transform_line(values + i * SIDE, coefficients + i * SIDE, 1, cosines)
    for i in range(SIDE):
        transform_line(coefficients + i, coefficients + i, SIDE, cosines)


cdef inline void blur_line(vec* line, int step) noexcept nogil:
    cdef vec before = line[0], here
    cdef int i
    line[0] = (before + before + line[step]) * splat(1.0 / 3)
    for i in range(1, SIDE - 1):
        here = line[i * step]
        line[i * step] = (before + here + here + line[(i + 1) * step]) * splat(0.25)
        before = here
    here = line[(SIDE - 1) * step]
    line[(SIDE - 1) * step] = (before + here + here) * splat(1.0 / 3)


cdef void blur(const vec* values, vec* blurred) noexcept nogil:
    """Take means with the weights 1, 2, 1 along both axes. At the border there are only two."""
    cdef int i
    memcpy(blurred, values, AREA * sizeof(vec))
    for i in range(SIDE):
        blur_line(blurred + i * SIDE, 1)
    for i in range(SIDE):
        blur_line(blurred + i, SIDE)


cdef inline void order(vec* lesser, vec* greater) noexcept nogil:
    lesser[0], greater[0] = vmin(lesser[0], greater[0]), vmax(lesser[0], greater[0])


cdef void sort(vec* values) noexcept nogil:
    """Apply Batcher's bitonic network, which makes the same comparisons in every lane."""
    cdef int run = 1, gap, i, first
    while run < AREA:
        for i in range(AREA // 2):  # Two sorted runs are merged by comparing each with the other reversed.
            first = i + (i & -run)
            order(values + first, values + (first ^ (2 * run - 1)))
        gap = run // 2
        while gap:
            for i in range(AREA // 2):
                first = i + (i & -gap)
                order(values + first, values + first + gap)
            gap //= 2
        run *= 2
