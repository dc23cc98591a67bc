# Rows of an image of any dtype and strides, as contiguous floats with their borders filled in.

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

ctypedef fused stored:
    uint8_t
    int8_t
    uint16_t
    int16_t
    uint32_t
    int32_t
    uint64_t
    int64_t
    float
    double

cdef enum:
    U8, I8, U16, I16, U32, I32, U64, I64, F32, F64

cdef enum:
    BLOCK_SIDE = 8

ctypedef fused real:
    float
    double

ctypedef enum Border:
    MIRROR     # c b | a b c
    SYMMETRIC  # b a | a b c
    NEAREST    # a a | a b c
    WRAP       # y z | a b c
    WRAP_EVEN  # the same, after repeating the last value of an odd length

ctypedef struct View:
    char* data
    Py_ssize_t channels, depth, height, width
    Py_ssize_t channel_step, z_step, y_step, x_step  # in bytes
    int kind

cdef View view_of(array) except *
cdef void* address_of(array, str dtype) except? NULL
cdef char* row_address(const View* view, Py_ssize_t c, Py_ssize_t z, Py_ssize_t y) noexcept nogil
cdef void load_row(
    const View* view, Py_ssize_t c, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, Py_ssize_t count, Border border, real* row
) noexcept nogil
cdef void load_block(
    const View* view, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, double* target, Py_ssize_t step
) noexcept nogil
cdef void store_row(
    const View* view, Py_ssize_t c, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, Py_ssize_t count, const real* row
) noexcept nogil


cdef inline Py_ssize_t fold(Py_ssize_t index, Py_ssize_t length, Border border) noexcept nogil:
    """Return the position inside [0, length) whose value `index` takes under this border rule."""
    cdef Py_ssize_t period
    if 0 <= index < length:
        return index
    if border == NEAREST or length == 1:
        return 0 if index < 0 else length - 1
    if border == WRAP or border == WRAP_EVEN:
        period = length + (length & 1 if border == WRAP_EVEN else 0)
    else:
        period = 2 * length - (2 if border == MIRROR else 0)
    if not -period <= index < 2 * period:  # Division is slow, and seldom needed.
        index %= period
    index += period if index < 0 else -period if index >= period else 0
    if index < length:
        return index
    return period - index if border == MIRROR else period - 1 - index if border == SYMMETRIC else length - 1
