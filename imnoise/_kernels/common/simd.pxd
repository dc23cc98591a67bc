# Cython is told that a vector is a float, so it passes arithmetic on to the C compiler as written.
# Mix a vector only with other vectors: make them from scalars with splat().

from libc.stdint cimport int16_t, int32_t

cdef extern from "simd.h" nogil:
    const Py_ssize_t LANES
    ctypedef float vec
    vec load(const float* source) noexcept
    void store(float* target, vec value) noexcept
    void prefetch(const float* source) noexcept
    vec splat(float value) noexcept
    vec in_register(vec value) noexcept
    vec if_less(vec a, vec b, vec yes, vec no) noexcept
    vec vmin(vec a, vec b) noexcept
    vec vmax(vec a, vec b) noexcept
    vec vabs(vec a) noexcept
    const float EXP_SHIFT
    vec shifted_exp2(vec x) noexcept
    vec vexp2(vec x) noexcept
    bint any_less(vec a, vec b) noexcept
    const int TAGS
    vec with_tag(vec a, int tag) noexcept
    int tag_of(float a) noexcept
    void store_integers(int32_t* target, vec value) noexcept
    vec rough_reciprocal(vec a) noexcept
    vec reciprocal_root(vec a) noexcept
    vec slid(vec here, vec next, int by) noexcept
    float sum_lanes(vec a) noexcept

    const Py_ssize_t SHORT_LANES
    ctypedef short shorts
    shorts load_shorts(const int16_t* source) noexcept
    void store_shorts(int16_t* target, shorts value) noexcept
    shorts no_shorts() noexcept

    ctypedef float octet
    octet load_octet(const float* source) noexcept
    void store_octet(float* target, octet value) noexcept
    octet octet_of(float value) noexcept
    float sum_octet(octet a) noexcept

    const Py_ssize_t ROW_PARTS, ROWS_PER_VECTOR
    vec load_rows(const float* a, const float* b) noexcept
    void store_rows(float* a, float* b, vec rows) noexcept
    void add_to_rows(float* a, float* b, vec rows) noexcept
    void transpose(vec* rows) noexcept


cdef inline Py_ssize_t whole_vectors(Py_ssize_t count) noexcept nogil:
    """Round `count` up to a multiple of LANES."""
    return (count + LANES - 1) // LANES * LANES


cdef inline Py_ssize_t vectors_in(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES
