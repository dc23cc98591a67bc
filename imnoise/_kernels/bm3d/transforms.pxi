# An 8x8 patch is transformed down its columns, with a vector for each row, and again after transposing.
# So a spectrum is indexed (x frequency, y frequency).
#
# Basis functions are not normalised, which saves multiplications. An inverse undoes its forward transform
# but for a factor on each coefficient, and shrinkage takes that out.

cdef extern from *:  # as macros, for the compiler to fold
    const float COS_4 "0.70710678f"  # each angle is in sixteenths of pi
    const float TAN_1 "0.19891237f"
    const float TAN_2 "0.41421356f"
    const float TAN_3 "0.66817864f"
    const float LIFT "(22.0f / 128)"  # what bior1.5 adds to Haar; its other taps cancel in a period of 8


cdef inline void cosines_forward(vec* v) noexcept nogil:
    """Compute the DCT by Chen, Smith and Fralick's factorisation (1977), with tangents for its rotations."""
    cdef vec s0 = v[0] + v[7], s1 = v[1] + v[6], s2 = v[2] + v[5], s3 = v[3] + v[4]
    cdef vec d0 = v[0] - v[7], d1 = v[1] - v[6], d2 = v[2] - v[5], d3 = v[3] - v[4]
    s0, s1, s2, s3 = s0 + s3, s1 + s2, s1 - s2, s0 - s3
    v[0], v[4] = s0 + s1, s0 - s1
    v[2], v[6] = s3 + splat(TAN_2) * s2, splat(TAN_2) * s3 - s2
    d1, d2 = d1 + d2, d1 - d2
    d0, d1 = d0 + splat(COS_4) * d1, d0 - splat(COS_4) * d1
    d3, d2 = d3 + splat(COS_4) * d2, d3 - splat(COS_4) * d2
    v[1], v[7] = d0 + splat(TAN_1) * d3, splat(TAN_1) * d0 - d3
    v[3], v[5] = d1 - splat(TAN_3) * d2, splat(TAN_3) * d1 + d2


cdef inline void cosines_inverse(vec* v) noexcept nogil:
    cdef vec s0 = v[0] + v[4], s1 = v[0] - v[4], s2 = splat(TAN_2) * v[2] - v[6], s3 = v[2] + splat(TAN_2) * v[6]
    cdef vec d0 = v[1] + splat(TAN_1) * v[7], d3 = splat(TAN_1) * v[1] - v[7]
    cdef vec d1 = v[3] + splat(TAN_3) * v[5], d2 = v[5] - splat(TAN_3) * v[3]
    s0, s1, s2, s3 = s0 + s3, s1 + s2, s1 - s2, s0 - s3
    d0, d1, d2, d3 = d0 + d1, d0 - d1, d3 - d2, d3 + d2
    d1, d2 = d1 + d2, d1 - d2
    v[0], v[7], v[3], v[4] = s0 + d0, s0 - d0, s3 + d3, s3 - d3
    v[1], v[6] = s1 + splat(COS_4) * d1, s1 - splat(COS_4) * d1
    v[2], v[5] = s2 + splat(COS_4) * d2, s2 - splat(COS_4) * d2


cdef inline void wavelets_forward(vec* v) noexcept nogil:
    cdef vec s0 = v[0] + v[1], s1 = v[2] + v[3], s2 = v[4] + v[5], s3 = v[6] + v[7]
    v[4], v[5], v[6], v[7] = v[0] - v[1], v[2] - v[3], v[4] - v[5], v[6] - v[7]
    s0, s2 = s0 + splat(LIFT) * (v[5] - v[7]), s2 - splat(LIFT) * (v[5] - v[7])
    s1, s3 = s1 + splat(LIFT) * (v[6] - v[4]), s3 - splat(LIFT) * (v[6] - v[4])
    v[0], v[1], v[2], v[3] = (s0 + s1) + (s2 + s3), (s0 + s1) - (s2 + s3), s0 - s1, s2 - s3


cdef inline void wavelets_inverse(vec* v) noexcept nogil:
    cdef vec left = v[0] + v[1], right = v[0] - v[1], d0 = v[4], d1 = v[5], d2 = v[6], d3 = v[7]
    cdef vec s0 = left + v[2] - splat(LIFT) * (d1 - d3), s2 = right + v[3] + splat(LIFT) * (d1 - d3)
    cdef vec s1 = left - v[2] - splat(LIFT) * (d2 - d0), s3 = right - v[3] + splat(LIFT) * (d2 - d0)
    v[0], v[1], v[2], v[3] = s0 + d0, s0 - d0, s1 + d1, s1 - d1
    v[4], v[5], v[6], v[7] = s2 + d2, s2 - d2, s3 + d3, s3 - d3


cdef inline void forward_columns(Basis* _basis, vec* rows) noexcept nogil:
    cdef int part
    for part in range(ROW_PARTS):
        if Basis is Cosines:
            cosines_forward(rows + part * SIDE)
        else:
            wavelets_forward(rows + part * SIDE)


cdef inline void inverse_columns(Basis* _basis, vec* rows) noexcept nogil:
    cdef int part
    for part in range(ROW_PARTS):
        if Basis is Cosines:
            cosines_inverse(rows + part * SIDE)
        else:
            wavelets_inverse(rows + part * SIDE)


cdef inline void load_patches(const float* a, const float* b, Py_ssize_t y_step, vec* rows) noexcept nogil:
    cdef int i
    for i in range(ROW_PARTS * SIDE):
        rows[i] = load_rows(a + i % SIDE * y_step + i // SIDE * LANES, b + i % SIDE * y_step + i // SIDE * LANES)


cdef void transform_patches(
    Basis* basis, const float* plane, Py_ssize_t y_step, const Py_ssize_t* starts, Py_ssize_t size, float* spectra
) noexcept nogil:
    cdef vec rows[2 * SIDE]
    cdef Py_ssize_t a = 0, b, i, place
    while a < size:
        b = min(a + ROWS_PER_VECTOR, size) - 1
        load_patches(plane + starts[a], plane + starts[b], y_step, rows)
        forward_columns(basis, rows)
        transpose(rows)
        forward_columns(basis, rows)
        for i in range(ROW_PARTS * SIDE):
            place = i % SIDE * SIDE + i // SIDE * LANES
            store_rows(spectra + a * AREA + place, spectra + b * AREA + place, rows[i])
        a += ROWS_PER_VECTOR
