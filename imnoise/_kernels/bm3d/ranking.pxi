# A ranking is a sorted list of the least keys in each lane. Sorting networks merge new keys into it eight at a time,
# without branches.


cdef inline void order(vec* keys, int a, int b) noexcept nogil:
    keys[a], keys[b] = vmin(keys[a], keys[b]), vmax(keys[a], keys[b])


cdef inline void sort_eight(vec* keys) noexcept nogil:
    """Sort eight keys by Batcher's odd-even merge sort."""
    cdef int i
    for i in range(4):
        order(keys, 2 * i, 2 * i + 1)
    for i in range(2):
        order(keys, 4 * i, 4 * i + 2)
        order(keys, 4 * i + 1, 4 * i + 3)
        order(keys, 4 * i + 1, 4 * i + 2)
    for i in range(4):
        order(keys, i, i + 4)
    for i in range(2):
        order(keys, i + 2, i + 4)
    for i in range(3):
        order(keys, 2 * i + 1, 2 * i + 2)


cdef inline void sort_bitonic(vec* keys) noexcept nogil:
    """Sort eight keys that rise and then fall, or the reverse."""
    cdef int i
    for i in range(4):
        order(keys, i, i + 4)
    for i in range(4):
        order(keys, i + (i & 2), i + (i & 2) + 2)
    for i in range(4):
        order(keys, 2 * i, 2 * i + 1)


cdef inline void split_keys(const float* held, vec* keys, vec* greater) noexcept nogil:
    """Merge two sorted lists of eight. The lesser half goes to `keys`, sorted, and the rest to `greater`, bitonic."""
    cdef vec lesser[SORTED]
    cdef int i
    for i in range(SORTED):
        lesser[i] = vmin(load(held + i * LANES), keys[SORTED - 1 - i])
        greater[i] = vmax(load(held + i * LANES), keys[SORTED - 1 - i])
    sort_bitonic(lesser)
    for i in range(SORTED):
        keys[i] = lesser[i]


cdef inline void store_keys(float* target, const vec* keys) noexcept nogil:
    cdef int i
    for i in range(SORTED):
        store(target + i * LANES, keys[i])


cdef void clear_ranking(float* ranking, Py_ssize_t keep) noexcept nogil:
    cdef Py_ssize_t rank
    for rank in range((keep + SORTED - 1) // SORTED * SORTED):
        store(ranking + rank * LANES, splat(INFINITY))


cdef void insert_keys(float* ranking, Py_ssize_t keep, vec* new, Py_ssize_t count) noexcept nogil:
    """Merge `count` vectors of keys into the ranking. `new` needs room for eight more."""
    cdef vec keys[SORTED]
    cdef vec greater[SORTED]
    cdef float* held
    cdef Py_ssize_t eight, i
    for i in range(SORTED):
        new[count + i] = splat(INFINITY)
    for eight in range((count + SORTED - 1) // SORTED):
        for i in range(SORTED):
            keys[i] = new[eight * SORTED + i]
        sort_eight(keys)
        held = ranking + (keep - 1) // SORTED * SORTED * LANES
        split_keys(held, keys, greater)  # the greater ones drop off the end
        while held != ranking:
            split_keys(held - SORTED * LANES, keys, greater)
            sort_bitonic(greater)
            store_keys(held, greater)
            held -= SORTED * LANES
        store_keys(ranking, keys)
