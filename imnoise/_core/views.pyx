"""Conversion between stored pixels and working floats: the one place that rounds and saturates."""

from libc.math cimport rint
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport abort
from libc.string cimport memcpy

cdef enum:
    CHUNK = 128  # A strided row is copied this many values at a time, so that their conversion vectorises.

cdef extern from *:
    bint IMNOISE_CHECKS

KINDS = {"u1": U8, "i1": I8, "u2": U16, "i2": I16, "u4": U32, "i4": I32, "u8": U64, "i8": I64, "f4": F32, "f8": F64}


cdef View view_of(array) except *:
    """Describe a (channels, depth, height, width) array, which the caller keeps alive."""
    cdef View view
    if not (array.dtype.isnative and array.flags.aligned):
        raise TypeError("kernels take aligned arrays in native byte order")
    view.data = <char*> <uintptr_t> array.ctypes.data
    view.channels, view.depth, view.height, view.width = array.shape
    view.channel_step, view.z_step, view.y_step, view.x_step = array.strides
    view.kind = KINDS[array.dtype.str[1:]]
    return view


cdef void* address_of(array, str dtype) except? NULL:
    """Return the address of a contiguous table of parameters, which the caller keeps alive. None gives NULL."""
    if array is None:
        return NULL
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"expected a contiguous {dtype} array, not {array.dtype}")
    return <void*> <uintptr_t> array.ctypes.data


cdef char* row_address(const View* view, Py_ssize_t c, Py_ssize_t z, Py_ssize_t y) noexcept nogil:
    if IMNOISE_CHECKS and not (0 <= c < view.channels and 0 <= z < view.depth and 0 <= y < view.height):
        abort()
    return view.data + c * view.channel_step + z * view.z_step + y * view.y_step


ctypedef struct Line:
    const View* view
    Py_ssize_t x, count
    Border border

ctypedef struct Block:
    const View* view
    Py_ssize_t target_step

ctypedef fused Region:
    Line
    Block


cdef void read_line(
    const stored* source, const View* view, Py_ssize_t x, Py_ssize_t count, Border border, real* row
) noexcept nogil:
    cdef Py_ssize_t step = view.x_step // <Py_ssize_t> sizeof(stored)
    cdef Py_ssize_t first = min(max(-x, 0), count), last = max(min(view.width - x, count), first), i
    cdef Py_ssize_t k, start
    cdef stored chunk[CHUNK]
    for i in range(first):
        row[i] = <real> source[fold(x + i, view.width, border) * step]
    if step == 1 and stored is real:
        memcpy(row + first, source + x + first, (last - first) * sizeof(real))
    elif step == 1:
        for i in range(first, last):
            row[i] = <real> source[x + i]
    else:
        for k in range((last - first + CHUNK - 1) // CHUNK):
            start = first + k * CHUNK
            for i in range(min(last - start, <Py_ssize_t> CHUNK)):
                chunk[i] = source[(x + start + i) * step]
            for i in range(min(last - start, <Py_ssize_t> CHUNK)):
                row[start + i] = <real> chunk[i]
    for i in range(last, count):
        row[i] = <real> source[fold(x + i, view.width, border) * step]


cdef inline void read(const stored* source, const Region* region, real* target) noexcept nogil:
    cdef Py_ssize_t y, x, y_step = region.view.y_step, x_step = region.view.x_step
    if Region is Line:
        read_line(source, region.view, region.x, region.count, region.border, target)
    else:
        for y in range(BLOCK_SIDE):
            for x in range(BLOCK_SIDE):
                target[0] = <real> (<stored*> (<char*> source + y * y_step + x * x_step))[0]
                target += region.target_step


cdef inline void read_stored(const Region* region, const char* source, real* target) noexcept nogil:
    cdef int kind = region.view.kind
    if kind == U8:
        read(<uint8_t*> source, region, target)
    elif kind == I8:
        read(<int8_t*> source, region, target)
    elif kind == U16:
        read(<uint16_t*> source, region, target)
    elif kind == I16:
        read(<int16_t*> source, region, target)
    elif kind == U32:
        read(<uint32_t*> source, region, target)
    elif kind == I32:
        read(<int32_t*> source, region, target)
    elif kind == U64:
        read(<uint64_t*> source, region, target)
    elif kind == I64:
        read(<int64_t*> source, region, target)
    elif kind == F32:
        read(<float*> source, region, target)
    else:
        read(<double*> source, region, target)


cdef void load_row(
    const View* view, Py_ssize_t c, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, Py_ssize_t count, Border border, real* row
) noexcept nogil:
    """Read `count` values from (c, z, y, x) on. Positions may lie any distance outside the image."""
    cdef Line line = Line(view, x, count, border)
    read_stored(&line, row_address(view, c, fold(z, view.depth, border), fold(y, view.height, border)), row)


cdef void load_block(
    const View* view, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, double* target, Py_ssize_t step
) noexcept nogil:
    """Read a square block that lies inside the first channel, and store its values `step` apart."""
    cdef Block block = Block(view, step)
    if IMNOISE_CHECKS and not (0 <= x <= view.width - BLOCK_SIDE and y <= view.height - BLOCK_SIDE):
        abort()
    read_stored(&block, row_address(view, 0, z, y) + x * view.x_step, target)


cdef inline stored convert(real value, stored lowest, stored highest) noexcept nogil:
    # Adding and taking away this constant rounds half to even, in a form that vectorises without SSE4.
    cdef real rounder = 12582912.0 if real is float else 6755399441055744.0
    if stored is float or stored is double:
        return <stored> value
    elif sizeof(stored) <= 2:
        value = min(max(value, <real> lowest), <real> highest)
        return <stored> <int32_t> ((value + rounder) - rounder)
    else:
        return lowest if value <= <double> lowest else highest if value >= <double> highest else <stored> rint(value)


cdef void write(
    stored* target, Py_ssize_t step, Py_ssize_t count, const real* row, stored lowest, stored highest
) noexcept nogil:
    cdef Py_ssize_t i, k, start
    cdef stored chunk[CHUNK]
    step //= <Py_ssize_t> sizeof(stored)
    if step == 1 and stored is real:
        memcpy(target, row, count * sizeof(real))
    elif step == 1:
        for i in range(count):
            target[i] = convert(row[i], lowest, highest)
    else:
        for k in range((count + CHUNK - 1) // CHUNK):
            start = k * CHUNK
            for i in range(min(count - start, <Py_ssize_t> CHUNK)):
                chunk[i] = convert(row[start + i], lowest, highest)
            for i in range(min(count - start, <Py_ssize_t> CHUNK)):
                target[(start + i) * step] = chunk[i]


cdef void store_row(
    const View* view, Py_ssize_t c, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, Py_ssize_t count, const real* row
) noexcept nogil:
    """Write `count` values from (c, z, y, x) on, rounded and saturated if the image holds integers."""
    cdef Py_ssize_t step = view.x_step
    cdef char* target = row_address(view, c, z, y) + x * step
    if IMNOISE_CHECKS and not (0 <= x and x + count <= view.width):
        abort()
    if view.kind == U8:
        write[uint8_t, real](<uint8_t*> target, step, count, row, 0, 0xFF)
    elif view.kind == I8:
        write[int8_t, real](<int8_t*> target, step, count, row, -0x80, 0x7F)
    elif view.kind == U16:
        write[uint16_t, real](<uint16_t*> target, step, count, row, 0, 0xFFFF)
    elif view.kind == I16:
        write[int16_t, real](<int16_t*> target, step, count, row, -0x8000, 0x7FFF)
    elif view.kind == U32:
        write[uint32_t, real](<uint32_t*> target, step, count, row, 0, 0xFFFFFFFFU)
    elif view.kind == I32:
        write[int32_t, real](<int32_t*> target, step, count, row, ~0x7FFFFFFF, 0x7FFFFFFF)
    elif view.kind == U64:
        write[uint64_t, real](<uint64_t*> target, step, count, row, 0, 0xFFFFFFFFFFFFFFFFULL)
    elif view.kind == I64:
        write[int64_t, real](<int64_t*> target, step, count, row, ~0x7FFFFFFFFFFFFFFFLL, 0x7FFFFFFFFFFFFFFFLL)
    elif view.kind == F32:
        write[float, real](<float*> target, step, count, row, 0, 0)
    else:
        write[double, real](<double*> target, step, count, row, 0, 0)
