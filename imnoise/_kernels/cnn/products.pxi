# Matrices are multiplied six or twelve rows by one or two vectors at a time. The rows are written out, because the
# compiler keeps an array of sums in memory if a loop indexes it.

cdef inline void start_row(Vectors* _vectors, Sums* sums, const float* addend, bint add) noexcept nogil:
    sums.first = load(addend) if add else splat(0)
    sums.second = load(addend + LANES) if add and Vectors is Two else splat(0)


cdef inline void add_to_row(Vectors* _vectors, Sums* sums, float factor, vec first, vec second) noexcept nogil:
    sums.first += splat(factor) * first
    if Vectors is Two:
        sums.second += splat(factor) * second


cdef inline void store_row_sums(Vectors* _vectors, const Sums* sums, float* result) noexcept nogil:
    store(result, sums.first)
    if Vectors is Two:
        store(result + LANES, sums.second)


cdef inline void start_three(Vectors* v, Sums* sums, const float* addend, Py_ssize_t step, bint add) noexcept nogil:
    start_row(v, sums, addend, add)
    start_row(v, sums + 1, addend + step, add)
    start_row(v, sums + 2, addend + 2 * step, add)


cdef inline void add_to_three(Vectors* v, Sums* sums, const float* left, Py_ssize_t step, vec a, vec b) noexcept nogil:
    add_to_row(v, sums, left[0], a, b)
    add_to_row(v, sums + 1, left[step], a, b)
    add_to_row(v, sums + 2, left[2 * step], a, b)


cdef inline void store_three(Vectors* v, const Sums* sums, float* result, Py_ssize_t step) noexcept nogil:
    store_row_sums(v, sums, result)
    store_row_sums(v, sums + 1, result + step)
    store_row_sums(v, sums + 2, result + 2 * step)


cdef inline void multiply_block(
    Vectors* v, const Product* product, Py_ssize_t row_step, Py_ssize_t inner_step, Py_ssize_t row, Py_ssize_t column
) noexcept nogil:
    cdef Sums a[3]
    cdef Sums b[3]
    cdef Sums c[3]
    cdef Sums d[3]
    cdef vec first, second
    cdef Py_ssize_t outer = product.outer, corner = row * outer + column, _
    cdef const float* left = product.left + row * row_step
    cdef const float* right = product.right + column
    cdef const float* addend = (product.addend if product.addend else product.result) + corner
    cdef float* result = product.result + corner
    cdef bint add = product.addend != NULL
    start_three(v, a, addend, outer, add)
    start_three(v, b, addend + 3 * outer, outer, add)
    if PRODUCT_ROWS == 12:
        start_three(v, c, addend + 6 * outer, outer, add)
        start_three(v, d, addend + 9 * outer, outer, add)
    for _ in range(product.inner):
        prefetch(right + product.inner * outer)  # the next matrix, for a layer's weights outgrow many a core's cache
        first = load(right)
        second = load(right + LANES) if Vectors is Two else first
        add_to_three(v, a, left, row_step, first, second)
        add_to_three(v, b, left + 3 * row_step, row_step, first, second)
        if PRODUCT_ROWS == 12:
            add_to_three(v, c, left + 6 * row_step, row_step, first, second)
            add_to_three(v, d, left + 9 * row_step, row_step, first, second)
        left += inner_step
        right += outer
    store_three(v, a, result, outer)
    store_three(v, b, result + 3 * outer, outer)
    if PRODUCT_ROWS == 12:
        store_three(v, c, result + 6 * outer, outer)
        store_three(v, d, result + 9 * outer, outer)


cdef inline void multiply_strided(Product product, Py_ssize_t row_step, Py_ssize_t inner_step) noexcept nogil:
    """Multiply, with these steps between the left matrix's rows and along them."""
    cdef Py_ssize_t row = 0, column
    while row < product.rows:
        column = 0
        while column + 2 * LANES <= product.outer:
            multiply_block(<Two*> NULL, &product, row_step, inner_step, row, column)
            column += 2 * LANES
        if column < product.outer:
            multiply_block(<One*> NULL, &product, row_step, inner_step, row, column)
        row += PRODUCT_ROWS


cdef void multiply(Product product) noexcept nogil:
    """With a constant step, the rows of `left` need no register each, so the common widths get a copy of the loop."""
    if product.inner == 32:
        multiply_strided(product, 32, 1)
    elif product.inner == 48:
        multiply_strided(product, 48, 1)
    elif product.inner == 64:
        multiply_strided(product, 64, 1)
    elif product.inner == 96:
        multiply_strided(product, 96, 1)
    else:
        multiply_strided(product, product.inner, 1)
