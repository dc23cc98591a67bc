# The weighted mean of all the estimates of each pixel, under a window that trusts a patch's middle most.

cdef inline void add_patch(
    const float* patch, const float* window, float weight, float* sums, Py_ssize_t y_step
) noexcept nogil:
    cdef float row[SIDE]
    cdef int y, x
    for y in range(SIDE):
        for x in range(SIDE):
            row[x] = sums[y * y_step + x] + weight * window[y * SIDE + x] * patch[y * SIDE + x]
        for x in range(SIDE):
            sums[y * y_step + x] = row[x]


cdef void spread_weights(
    const float* corners, Py_ssize_t y_step, const float* taper, Py_ssize_t width, float* columns, float* weights
) noexcept nogil:
    """The weights of one row of pixels. A patch's weight is noted once, at its corner, and gets its window here."""
    cdef Py_ssize_t k, x
    for k in range(SIDE):
        for x in range(width + SIDE - 1):
            columns[x] = (columns[x] if k else 0) + taper[k] * corners[x - (SIDE - 1) - k * y_step]
    for k in range(SIDE):
        for x in range(width):
            weights[x] = (weights[x] if k else 0) + taper[k] * columns[x + SIDE - 1 - k]
