# A cell is a square of 8x8 pixels that move as one. Planes are padded, so a cell near a border needs no care.

from imnoise._kernels.common.counts cimport Eight, Four
from imnoise._kernels.common.simd cimport load_octet, octet, octet_of

cdef enum:
    CELL = 8
    PADDING = 24  # pixels around each plane
    PHASES = 64  # A table of taps has a row for each such step between two pixels.

ctypedef struct Shift:
    float y, x

ctypedef struct Plane:
    const float* origin  # the first pixel within the padding
    Py_ssize_t height, width, pitch

ctypedef fused Taps:
    Four
    Eight


cdef inline Py_ssize_t cells_in(Py_ssize_t length) noexcept nogil:
    return (length + CELL - 1) // CELL


cdef inline Plane plane_in(const float* slices, Py_ssize_t index, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t pitch = width + 2 * PADDING
    return Plane(slices + (index * (height + 2 * PADDING) + PADDING) * pitch + PADDING, height, width, pitch)


cdef inline Py_ssize_t in_phases(Py_ssize_t start, float shift, Py_ssize_t length) noexcept nogil:
    """Return where a shifted cell starts, in phases from CELL pixels before the plane. It is kept within reach."""
    cdef double place = <double> (start + CELL) + shift
    return <Py_ssize_t> (min(place if place > 0 else 0.0, <double> (length + CELL)) * PHASES + 0.5)  # NaN goes to 0


cdef inline void read_cell(
    Taps* _taps, const float* table, const Plane* plane, Py_ssize_t y, Py_ssize_t x, Shift shift, octet* rows
) noexcept nogil:
    """Interpolate the cell that starts at (y, x) + shift, along its rows and then down its columns."""
    cdef Py_ssize_t taps = sizeof(Taps), before = CELL + taps // 2 - 1, j, k
    cdef size_t top = in_phases(y, shift.y, plane.height), left = in_phases(x, shift.x, plane.width)
    cdef const float* source = plane.origin - before * (plane.pitch + 1) + top // PHASES * plane.pitch + left // PHASES
    cdef const float* down = table + top % PHASES * taps
    cdef const float* along = table + left % PHASES * taps
    cdef octet lines[2 * CELL]
    cdef octet total
    for j in range(CELL + taps - 1):
        total = octet_of(along[0]) * load_octet(source)
        for k in range(1, taps):
            total += octet_of(along[k]) * load_octet(source + k)
        lines[j] = total
        source += plane.pitch
    for j in range(CELL):
        total = octet_of(down[0]) * lines[j]
        for k in range(1, taps):
            total += octet_of(down[k]) * lines[j + k]
        rows[j] = total
