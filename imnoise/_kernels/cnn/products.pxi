# Matrices are multiplied six or twelve rows by one or two vectors at a time. The rows are written out, because the
# compiler keeps an array of sums in memory if a loop indexes it.

cdef inline void start_row(Vectors* _vectors, Sums* sums, const float* result, bint add) noexcept nogil:
    sums.first = load(result) if add else splat(0)
    sums.second = load(result + LANES) if add and Vectors is Two else splat(0)


cdef inline void add_to_row(Vectors* _vectors, Sums* sums, float factor, vec first, vec second) noexcept nogil:
    sums.first += splat(factor) * first
    if Vectors is Two:
        sums.second += splat(factor) * second


cdef inline void store_row_sums(Vectors* _vectors, const Sums* sums, float* result) noexcept nogil:
    store(result, sums.first)
    if Vectors is Two:
        store(result + LANES, sums.second)


cdef inline void start_three(Vectors* v, Sums* sums, const float* result, Py_ssize_t step, bint add) noexcept nogil:
    start_row(v, sums, result, add)
    start_row(v, sums + 1, result + step, add)
    start_row(v, sums + 2, result + 2 * step, add)


cdef inline void add_to_three(Vectors* v, Sums* sums, const float* left, Py_ssize_t step, vec a, vec b) noexcept nogil:
    add_to_row(v, sums, left[0], a, b)
    add_to_row(v, sums + 1, left[step], a, b)
    add_to_row(v, sums + 2, left[2 * step], a, b)


cdef inline void store_three(Vectors* v, const Sums* sums, float* result, Py_ssize_t step) noexcept nogil:
    store_row_sums(v, sums, result)
    store_row_sums(v, sums + 1, result + step)
    store_row_sums(v, sums + 2, result + 2 * step)


cdef inline void multiply_block(
    Vectors* v, const float* left, Py_ssize_t inner, const float* right, Py_ssize_t outer, float* result, bint add
) noexcept nogil:
    cdef Sums a[3]
    cdef Sums b[3]
    cdef Sums c[3]
    cdef Sums d[3]
    cdef vec first, second
    cdef Py_ssize_t k
    start_three(v, a, result, outer, add)
    start_three(v, b, result + 3 * outer, outer, add)
    if PRODUCT_ROWS == 12:
        start_three(v, c, result + 6 * outer, outer, add)
        start_three(v, d, result + 9 * outer, outer, add)
    for k in range(inner):
        prefetch(right + (inner + k) * outer)  # the next matrix, for a layer's weights outgrow many a core's cache
        first = load(right + k * outer)
        second = load(right + k * outer + LANES) if Vectors is Two else first
        add_to_three(v, a, left + k, inner, first, second)
        add_to_three(v, b, left + k + 3 * inner, inner, first, second)
        if PRODUCT_ROWS == 12:
            add_to_three(v, c, left + k + 6 * inner, inner, first, second)
            add_to_three(v, d, left + k + 9 * inner, inner, first, second)
    store_three(v, a, result, outer)
    store_three(v, b, result + 3 * outer, outer)
    if PRODUCT_ROWS == 12:
        store_three(v, c, result + 6 * outer, outer)
        store_three(v, d, result + 9 * outer, outer)


cdef inline void multiply_rows(
    const float* left, Py_ssize_t rows, Py_ssize_t inner, const float* right, Py_ssize_t outer, float* result, bint add
) noexcept nogil:
    cdef Py_ssize_t block, column
    cdef const float* left_rows
    cdef float* target
    for block in range((rows + PRODUCT_ROWS - 1) // PRODUCT_ROWS):
        left_rows, target, column = left + block * PRODUCT_ROWS * inner, result + block * PRODUCT_ROWS * outer, 0
        while column + 2 * LANES <= outer:
            multiply_block(<Two*> NULL, left_rows, inner, right + column, outer, target + column, add)
            column += 2 * LANES
        if column < outer:
            multiply_block(<One*> NULL, left_rows, inner, right + column, outer, target + column, add)


cdef void multiply(
    const float* left, Py_ssize_t rows, Py_ssize_t inner, const float* right, Py_ssize_t outer, float* result, bint add
) noexcept nogil:
    """Set `result` to left @ right, or add that to it if `add`. `rows` is rounded up to PRODUCT_ROWS.

    With `inner` a constant, the rows of `left` need no register each, so the common widths get a copy of the loop.
    """
    if inner == 32:
        multiply_rows(left, rows, 32, right, outer, result, add)
    elif inner == 48:
        multiply_rows(left, rows, 48, right, outer, result, add)
    elif inner == 64:
        multiply_rows(left, rows, 64, right, outer, result, add)
    elif inner == 96:
        multiply_rows(left, rows, 96, right, outer, result, add)
    else:
        multiply_rows(left, rows, inner, right, outer, result, add)
