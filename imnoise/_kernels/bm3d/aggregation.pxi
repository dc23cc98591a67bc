# Each pixel becomes the weighted mean of all its estimates, under a window that favours the middle of a patch.

cdef void add_patches(
    Basis* basis, const float* spectra, const Py_ssize_t* starts, Py_ssize_t size, const float* window, float weight,
    float* sums, Py_ssize_t y_step,
) noexcept nogil:
    """Transform each spectrum back, and add it at its start."""
    cdef vec rows[2 * SIDE]
    cdef vec factors[2 * SIDE]
    cdef Py_ssize_t a = 0, b, i, place
    cdef float* first
    cdef float* second
    load_patches(window, window, SIDE, factors)
    for i in range(ROW_PARTS * SIDE):
        factors[i] *= splat(weight / 2 if size < ROWS_PER_VECTOR else weight)  # a lone patch is added twice
    while a < size:
        b = min(a + ROWS_PER_VECTOR, size) - 1
        load_patches(spectra + a * AREA, spectra + b * AREA, SIDE, rows)
        inverse_columns(basis, rows)
        transpose(rows)
        inverse_columns(basis, rows)
        first, second = sums + starts[a], sums + starts[b]
        for i in range(ROW_PARTS * SIDE):
            place = i % SIDE * y_step + i // SIDE * LANES
            add_to_rows(first + place, second + place, rows[i] * factors[i])
        a += ROWS_PER_VECTOR


cdef void spread_weights(
    const float* corners, Py_ssize_t y_step, const float* taper, Py_ssize_t width, float* columns, float* weights
) noexcept nogil:
    """Sum the weights of one row of pixels. A patch's weight is kept only at its corner, and gets its window here."""
    cdef Py_ssize_t k, x
    for k in range(SIDE):
        for x in range(width + SIDE - 1):
            columns[x] = (columns[x] if k else 0) + taper[k] * corners[x - (SIDE - 1) - k * y_step]
    for k in range(SIDE):
        for x in range(width):
            weights[x] = (weights[x] if k else 0) + taper[k] * columns[x + SIDE - 1 - k]
