# Finds the nearest patches of reference patches that lie on a grid of step 4.
#
# A patch is 2x2 cells of 4x4 pixels, so four references share each cell's distance. The guide's
# columns are sorted by x % 4, which puts neighbouring references in the lanes of one vector.

ctypedef struct Offset:
    int32_t z, y, x

ctypedef struct Search:
    const Offset* offsets
    const float* penalties  # added to the distance of each offset
    Py_ssize_t count
    Py_ssize_t keep  # matches per reference, apart from itself

ctypedef struct Guide:  # (slice, row, x % 4, x // 4)
    float* values
    Py_ssize_t depth, z_step, y_step, phase_step

ctypedef struct References:
    Py_ssize_t z, y, x  # the corner of the first
    Py_ssize_t rows, columns


cdef inline Py_ssize_t guide_index(const Guide* guide, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    return z * guide.z_step + y * guide.y_step + (x & 3) * guide.phase_step + (x >> 2)


cdef void sort_columns(const float* row, Py_ssize_t width, float* phases, Py_ssize_t phase_step) noexcept nogil:
    cdef Py_ssize_t phase, i
    for phase in range(STEP):
        for i in range((width - phase + STEP - 1) // STEP):
            phases[phase * phase_step + i] = row[STEP * i + phase]


cdef void gather_cells(const Guide* guide, const References* block, float* own) noexcept nogil:
    """Copy the references' pixels in the order in which every offset reads them, and aligned."""
    cdef Py_ssize_t row, column, y, k
    cdef const float* source
    for row in range(block.rows + 1):
        for column in range(vectors_in(block.columns + 1)):
            for y in range(STEP):
                for k in range(STEP):
                    source = guide.values + guide_index(guide, block.z, block.y + STEP * row + y, block.x + k)
                    store(own, load(source + column * LANES))
                    own += LANES


cdef void measure_cells(
    const Guide* guide, const References* block, Offset offset, const float* own, float* cells
) noexcept nogil:
    cdef Py_ssize_t row, column, y, k, i, y_step = guide.y_step, vectors = vectors_in(block.columns + 1)
    cdef const float* other[STEP]
    cdef vec totals[STEP]
    cdef vec difference
    for k in range(STEP):
        other[k] = guide.values + guide_index(guide, block.z + offset.z, block.y + offset.y, block.x + offset.x + k)
    for row in range(block.rows + 1):
        for column in range(vectors):
            i = STEP * row * y_step + column * LANES
            for y in range(STEP):
                for k in range(STEP):
                    difference = load(own + (y * STEP + k) * LANES) - load(other[k] + i + y * y_step)
                    totals[k] = totals[k] + difference * difference if y else difference * difference
            store(cells, (totals[0] + totals[1]) + (totals[2] + totals[3]))
            own += STEP * STEP * LANES
            cells += LANES


cdef inline void insert(float* ranking, Py_ssize_t count, vec key) noexcept nogil:
    """Lane by lane, put `key` in its place in a sorted list and drop the last."""
    cdef Py_ssize_t rank
    cdef vec held, above = splat(0)
    for rank in range(count):
        held = load(ranking + rank * LANES)
        store(ranking + rank * LANES, vmin(vmax(above, key), held))
        above = held


cdef void match(
    const Guide* guide, const References* block, const Search* search, float* cells, float* rankings
) noexcept nogil:
    """Fill `rankings` (row, vector of columns, rank, lane) with distances, each tagged with its offset's index."""
    cdef Py_ssize_t index, row, column, keep = search.keep
    cdef Py_ssize_t vectors = vectors_in(block.columns), width = whole_vectors(block.columns + 1)
    cdef const float* cell
    cdef float* ranking
    cdef vec key, penalty
    cdef float* own = cells + (block.rows + 1) * width + LANES
    gather_cells(guide, block, own)
    for index in range(block.rows * vectors * keep):
        store(rankings + index * LANES, splat(INFINITY))
    for index in range(search.count):
        if not 0 <= block.z + search.offsets[index].z < guide.depth:
            continue
        measure_cells(guide, block, search.offsets[index], own, cells)
        penalty = splat(search.penalties[index])
        for row in range(block.rows):
            for column in range(vectors):
                cell, ranking = cells + row * width + column * LANES, rankings + (row * vectors + column) * keep * LANES
                key = (load(cell) + load(cell + 1)) + (load(cell + width) + load(cell + width + 1))
                key = with_tag(key + penalty, index)
                if any_less(key, load(ranking + (keep - 1) * LANES)):
                    insert(ranking, keep, key)


cdef Py_ssize_t list_group(
    const References* block, const Search* search, const float* rankings, Py_ssize_t row, Py_ssize_t column,
    float farthest, Offset* group,
) noexcept nogil:
    """The reference and its matches nearer than `farthest`, cut to a power of two. Returns their number."""
    cdef Py_ssize_t rank, size = search.keep + 1
    rankings += (row * vectors_in(block.columns) + column // LANES) * search.keep * LANES + column % LANES
    while size > 1 and not rankings[(size - 2) * LANES] < farthest:
        size //= 2
    group[0] = Offset(0, 0, 0)
    for rank in range(1, size):
        group[rank] = search.offsets[tag_of(rankings[(rank - 1) * LANES])]
    return size
