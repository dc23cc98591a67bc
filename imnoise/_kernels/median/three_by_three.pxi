# The commonest window, 3x3, is sorted in registers.

cdef inline stored middle(stored a, stored b, stored c) noexcept nogil:
    return max(min(a, b), min(max(a, b), c))


cdef inline stored median_of_nine(const stored* a, const stored* b, const stored* c) noexcept nogil:
    """Return the median of the rows' greatest minimum, median of medians and least maximum.

    The work on a and b comes first, so that two calls can share it.
    """
    return middle(
        max(max(min(a[0], a[1], a[2]), min(b[0], b[1], b[2])), min(c[0], c[1], c[2])),
        middle(middle(a[0], a[1], a[2]), middle(b[0], b[1], b[2]), middle(c[0], c[1], c[2])),
        min(min(max(a[0], a[1], a[2]), max(b[0], b[1], b[2])), max(c[0], c[1], c[2])),
    )


cdef void filter_one_row(
    const stored* a, const stored* b, const stored* c, stored* target, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        target[i] = median_of_nine(a + i, b + i, c + i)


cdef void filter_two_rows(const stored** rows, stored* upper, stored* lower, Py_ssize_t count) noexcept nogil:
    """Filter two rows at once, which share the work on the middle two of the four `rows`."""
    cdef const stored* a = rows[0]
    cdef const stored* b = rows[1]
    cdef const stored* c = rows[2]
    cdef const stored* d = rows[3]
    cdef Py_ssize_t i
    for i in range(count):
        upper[i], lower[i] = median_of_nine(b + i, c + i, a + i), median_of_nine(b + i, c + i, d + i)


cdef void filter_without_copies(stored* _type, const Job* job, const Tile* tile) noexcept nogil:
    """Filter two or more contiguous rows, longer than a chunk. Only their ends are copied, to get their borders."""
    cdef Py_ssize_t chunk = CHUNK // sizeof(stored), pair, y, k, end, x
    cdef const stored* rows[4]
    cdef stored ends[4][2 * CHUNK]
    cdef stored* upper
    cdef stored* lower
    for pair in range((tile.height + 1) // 2):
        y = tile.y + min(2 * pair, tile.height - 2)
        upper = <stored*> row_address(&job.target, tile.c, tile.z, y) + tile.x
        lower = <stored*> row_address(&job.target, tile.c, tile.z, y + 1) + tile.x
        for k in range(4):
            rows[k] = tile.x + <stored*> row_address(
                &job.source, tile.c, tile.z, fold(y + k - 1, job.source.height, Border.SYMMETRIC)
            )
        filter_two_rows(&rows[0], upper + 1, lower + 1, (tile.width - 2) // chunk * chunk)
        for end in range(2):
            x = end * (tile.width - chunk)
            for k in range(4):
                read_row(&job.source, tile.c, tile.z, y + k - 1, tile.x + x - 1, chunk + 2, &ends[k][0])
                rows[k] = &ends[k][0]
            filter_two_rows(&rows[0], upper + x, lower + x, chunk)
