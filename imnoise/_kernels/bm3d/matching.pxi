# Matching finds the nearest patches of reference patches that lie on a grid of step 4.
#
# A patch is 2x2 cells of 4x4 pixels, so four references share each cell's distance. The guide's
# columns are sorted by x % 4, which puts neighbouring references in the lanes of one vector.


cdef inline Py_ssize_t guide_index(const Guide* guide, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    return z * guide.z_step + y * guide.y_step + (x & 3) * guide.phase_step + (x >> 2)


cdef void sort_columns(const float* row, Py_ssize_t width, float* phases, Py_ssize_t phase_step) noexcept nogil:
    cdef Py_ssize_t phase, i
    for phase in range(STEP):
        for i in range((width - phase + STEP - 1) // STEP):
            phases[phase * phase_step + i] = row[STEP * i + phase]


cdef inline float* reference_cells(Matcher* matcher, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return &matcher.reference_pixels[(row * CELL_PITCH + column * LANES) * STEP * STEP]


cdef inline float* ranking_of(Matcher* matcher, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return &matcher.rankings[(row * CELL_PITCH + column * LANES) * MOST_PATCHES]


cdef void gather_cells(const Guide* guide, const References* block, Matcher* matcher) noexcept nogil:
    """Copy the references' pixels, so that they are aligned and close together."""
    cdef Py_ssize_t row, column, i
    cdef const float* source
    for row in range(block.rows + 1):
        for i in range(STEP * STEP):
            source = guide.values + guide_index(guide, block.z, block.y + STEP * row + i // STEP, block.x + i % STEP)
            for column in range(vectors_in(block.columns + 1)):
                store(reference_cells(matcher, row, column) + i * LANES, load(source + column * LANES))


cdef inline void compare_column(
    const float* reference, const float* other, Py_ssize_t y_step, vec* totals
) noexcept nogil:
    """Add the squared differences of one column of a vector of cells, for each offset of a run."""
    cdef vec others[STEP + RUN - 1]
    cdef vec pixel, difference
    cdef int y, k
    for y in range(STEP + RUN - 1):
        others[y] = load(other + y * y_step)
    for y in range(STEP):
        pixel = load(reference + y * STEP * LANES)
        for k in range(RUN):
            difference = pixel - others[y + k]
            totals[k] += difference * difference


cdef void measure_cells(
    const float* reference, const float* origin, Py_ssize_t y_step, const Py_ssize_t* starts, Py_ssize_t runs,
    float* cells
) noexcept nogil:
    """Measure the distances of a vector of cells. `starts` has the 4 columns of each run, relative to `origin`."""
    cdef Py_ssize_t run, x, k
    cdef vec totals[RUN]
    for run in range(runs):
        for k in range(RUN):
            totals[k] = splat(0)
        for x in range(STEP):
            compare_column(reference + x * LANES, origin + starts[x], y_step, totals)
        for k in range(RUN):
            store(cells + (run * RUN + k) * CELL_PITCH, totals[k])
        starts += STEP


cdef void rank_batch(
    const Search* search, const Py_ssize_t* firsts, Py_ssize_t runs, const float* upper, const float* lower,
    vec level, float* ranking,
) noexcept nogil:
    """Add up the cells of a vector of references, and rank the offsets that improve the ranking of any of them."""
    cdef vec keys[BATCH + SORTED]
    cdef Py_ssize_t run, k, count = 0
    cdef int index
    cdef vec key, worst = load(ranking + (search.keep - 1) * LANES)
    cdef const float* penalties = search.penalties
    for run in range(runs):
        for k in range(RUN):
            index = firsts[run] + k
            key = (load(upper) + load(upper + 1)) + (load(lower) + load(lower + 1))
            key = with_tag(key + splat(penalties[index]) * level, index)
            keys[count] = key
            count += any_less(key, worst)
            upper += CELL_PITCH
            lower += CELL_PITCH
    insert_keys(ranking, search.keep, keys, count)


cdef void match_batch(
    const Guide* guide, const References* block, const Search* search, const Py_ssize_t* firsts, Py_ssize_t runs,
    Matcher* matcher,
) noexcept nogil:
    """Measure and rank a batch of runs. `firsts` holds the index of the first offset of each run."""
    cdef Py_ssize_t starts[BATCH_RUNS * STEP]
    cdef Py_ssize_t run, x, row, column
    cdef Offset offset
    cdef float* upper = matcher.cells
    cdef float* lower = upper + BATCH * CELL_PITCH
    for run in range(runs):
        offset = search.offsets[firsts[run]]
        for x in range(STEP):
            starts[run * STEP + x] = guide_index(guide, block.z + offset.z, block.y + offset.y, block.x + offset.x + x)
    for row in range(block.rows + 1):
        upper, lower = lower, upper
        for column in range(vectors_in(block.columns + 1)):
            measure_cells(
                reference_cells(matcher, row, column), guide.values + STEP * row * guide.y_step + column * LANES,
                guide.y_step, starts, runs, lower + column * LANES,
            )
        if row:
            for column in range(vectors_in(block.columns)):
                rank_batch(
                    search, firsts, runs, upper + column * LANES, lower + column * LANES,
                    load(&matcher.levels[(row - 1) * CELL_PITCH + column * LANES]),
                    ranking_of(matcher, row - 1, column),
                )


cdef void match(const Guide* guide, const References* block, const Search* search, Matcher* matcher) noexcept nogil:
    """Fill the rankings with distances, each tagged with its offset's index."""
    cdef Py_ssize_t firsts[BATCH_RUNS]
    cdef Py_ssize_t row, column, run, runs = 0, run_count = search.count // RUN
    gather_cells(guide, block, matcher)
    for row in range(block.rows):
        for column in range(vectors_in(block.columns)):
            clear_ranking(ranking_of(matcher, row, column), search.keep)
    for run in range(run_count):
        if 0 <= block.z + search.offsets[run * RUN].z < guide.depth:
            firsts[runs] = run * RUN
            runs += 1
        if runs == BATCH_RUNS or run == run_count - 1:
            match_batch(guide, block, search, firsts, runs, matcher)
            runs = 0


cdef Py_ssize_t list_group(
    const Search* search, Matcher* matcher, Py_ssize_t row, Py_ssize_t column, float farthest, Offset* group
) noexcept nogil:
    """List the reference and its matches nearer than `farthest`, cut to a power of two, and return their number."""
    cdef Py_ssize_t rank, size = search.keep + 1
    cdef const float* ranking = ranking_of(matcher, row, column // LANES) + column % LANES
    while size > 1 and not ranking[(size - 2) * LANES] < farthest:
        size //= 2
    group[0] = Offset(0, 0, 0)
    for rank in range(1, size):
        group[rank] = search.offsets[tag_of(ranking[(rank - 1) * LANES])]
    return size
