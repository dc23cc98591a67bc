# Cython is told that a vector is a float, so it passes arithmetic on to the C compiler as written.
# Mix a vector only with other vectors: make them from scalars with splat().

cdef extern from "simd.h" nogil:
    const Py_ssize_t LANES
    ctypedef float vec
    vec load(const float* source) noexcept
    void store(float* target, vec value) noexcept
    vec splat(float value) noexcept
    vec if_less(vec a, vec b, vec yes, vec no) noexcept
    vec vmin(vec a, vec b) noexcept
    vec vmax(vec a, vec b) noexcept
    vec vabs(vec a) noexcept
    vec vexp2(vec x) noexcept
    bint any_less(vec a, vec b) noexcept
    const int TAGS
    vec with_tag(vec a, int tag) noexcept
    int tag_of(float a) noexcept
    vec repeat_row(const float* row) noexcept
    vec repeat_entry(const float* rows, int k) noexcept
    float sum_lanes(vec a) noexcept


cdef inline Py_ssize_t whole_vectors(Py_ssize_t count) noexcept nogil:
    """`count` rounded up to a multiple of LANES."""
    return (count + LANES - 1) // LANES * LANES


cdef inline Py_ssize_t vectors_in(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES
