# The transforms of a group: any 8x8 matrix along both axes of each patch, and Haar across the patches.

cdef float ROOT_HALF = 0.70710678

ctypedef struct Transform:
    float columns[SIDE * AREA]  # for each column of the matrix, an 8x8 that repeats it
    float transposed[AREA]


cdef void prepare_transform(const float* matrix, Transform* transform) noexcept nogil:
    cdef int k, i
    for i in range(AREA):
        transform.transposed[i] = matrix[i % SIDE * SIDE + i // SIDE]
        for k in range(SIDE):
            transform.columns[k * AREA + i] = matrix[i // SIDE * SIDE + k]


cdef inline void transform_patch(
    const Transform* transform, const float* patch, Py_ssize_t y_step, float* result
) noexcept nogil:
    """result = matrix @ patch @ matrix.T; it may be `patch` itself."""
    cdef vec halfway[AREA]
    cdef vec totals[AREA]
    cdef int i, k
    for k in range(SIDE):
        for i in range(AREA // LANES):
            totals[i] = (totals[i] if k else splat(-0.0)) + (
                load(&transform.columns[k * AREA + i * LANES]) * repeat_row(patch + k * y_step + i * LANES % SIDE)
            )
    for i in range(AREA // LANES):
        halfway[i] = totals[i]
    for k in range(SIDE):
        for i in range(AREA // LANES):
            totals[i] = (totals[i] if k else splat(-0.0)) + (
                repeat_entry(<float*> halfway + i * LANES // SIDE * SIDE, k)
                * repeat_row(&transform.transposed[k * SIDE + i * LANES % SIDE])
            )
    for i in range(AREA // LANES):
        store(result + i * LANES, totals[i])


cdef inline void butterflies(float* group, Py_ssize_t size, Py_ssize_t gap) noexcept nogil:
    cdef Py_ssize_t first = 0, i
    cdef vec a, b, factor = splat(ROOT_HALF)
    while first < size:
        for i in range(AREA // LANES):
            a, b = load(group + first * AREA + i * LANES) * factor, load(group + (first + gap) * AREA + i * LANES)
            store(group + first * AREA + i * LANES, a + b * factor)
            store(group + (first + gap) * AREA + i * LANES, a - b * factor)
        first += 2 * gap


cdef void haar(float* group, Py_ssize_t size) noexcept nogil:
    """In place: the sum of two halves replaces the first patch of the first, their difference that of the second."""
    cdef Py_ssize_t gap = 1
    while gap < size:
        butterflies(group, size, gap)
        gap *= 2


cdef void inverse_haar(float* group, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t gap = size // 2
    while gap:
        butterflies(group, size, gap)
        gap //= 2
