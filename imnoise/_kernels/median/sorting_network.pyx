"""Medians of small windows, by sorting networks: programs of minima and maxima that run over whole rows.

The window's rows are copied into slots. Each step takes the minimum or maximum of two slots, shifted sideways, into
a third, and the last step gives a row of medians. The 3x3 window has its own code (three_by_three.pxi).
"""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport (
    F32, I8, I16, I32, I64, U8, U16, U32, U64, Border, View, address_of, fold, row_address, stored, view_of,
)

cdef enum:
    CHUNK = 64  # bytes; a fixed count per inner loop leaves no scalar remainder

ctypedef struct Step:  # slots[target] = min or max of slots[a] and slots[b], each shifted to the left
    int32_t is_max, target, a, a_shift, b, b_shift

ctypedef struct Job:
    View source, target
    const Step* steps
    Py_ssize_t step_count, slot_count, depth, height, width  # the last three are the window's

include "three_by_three.pxi"


cdef inline void read_row(
    const View* view, Py_ssize_t c, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, Py_ssize_t count, stored* row
) noexcept nogil:
    z, y = fold(z, view.depth, Border.SYMMETRIC), fold(y, view.height, Border.SYMMETRIC)
    cdef char* source = row_address(view, c, z, y)
    cdef Py_ssize_t i, first = min(max(-x, 0), count), last = max(min(view.width - x, count), first)
    if view.x_step == sizeof(stored):
        memcpy(row + first, source + (x + first) * view.x_step, (last - first) * sizeof(stored))
    else:
        last = first
    for i in range(first):
        row[i] = (<stored*> (source + fold(x + i, view.width, Border.SYMMETRIC) * view.x_step))[0]
    for i in range(last, count):
        row[i] = (<stored*> (source + fold(x + i, view.width, Border.SYMMETRIC) * view.x_step))[0]


cdef inline void run_step(
    const stored* a, const stored* b, stored* target, Py_ssize_t chunks, bint is_max
) noexcept nogil:
    cdef stored result[CHUNK]
    cdef Py_ssize_t _chunk, i, count = CHUNK // sizeof(stored)
    for _chunk in range(chunks):
        for i in range(count):
            result[i] = (a[i] if a[i] > b[i] else b[i]) if is_max else (a[i] if a[i] < b[i] else b[i])
        for i in range(count):
            target[i] = result[i]
        a += count
        b += count
        target += count


cdef inline stored* run_program(const Job* job, stored** slots, Py_ssize_t chunks) noexcept nogil:
    cdef stored* result = slots[0]
    cdef const Step* step
    cdef Py_ssize_t k
    for k in range(job.step_count):
        step = job.steps + k
        result = slots[step.target]
        if step.is_max:
            run_step(slots[step.a] + step.a_shift, slots[step.b] + step.b_shift, result, chunks, True)
        else:
            run_step(slots[step.a] + step.a_shift, slots[step.b] + step.b_shift, result, chunks, False)
    return result


cdef void run_rows(stored* _type, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef Py_ssize_t needed = tile.width + job.width - 1, inputs = job.depth * job.height, y, k, dz, dy, ring = 0
    cdef Py_ssize_t chunks = (needed * sizeof(stored) + CHUNK - 1) // CHUNK, pitch = chunks * CHUNK // sizeof(stored)
    cdef stored* memory = <stored*> scratch(worker, (job.slot_count * pitch + job.width) * sizeof(stored))
    cdef stored** slots = <stored**> scratch(worker, job.slot_count * sizeof(void*))
    cdef bint contiguous = job.target.x_step == sizeof(stored)
    cdef stored* result
    cdef char* target
    if worker.out_of_memory:
        return
    if job.depth == 1 and job.height == job.width == 3 and contiguous and job.source.x_step == sizeof(stored):
        if tile.height > 1 and tile.width * sizeof(stored) > CHUNK:
            filter_without_copies(_type, job, tile)
            return
    for k in range(job.slot_count):
        slots[k] = memory + k * pitch
    # The first slots are the window's rows. Their order does not matter, so a new row just replaces the oldest.
    for dy in range(job.height - 1 + tile.height):
        for dz in range(job.depth):
            read_row(
                &job.source, tile.c, tile.z + dz - job.depth // 2, tile.y + dy - job.height // 2,
                tile.x - job.width // 2, needed, slots[ring],
            )
            ring = ring + 1 if ring + 1 < inputs else 0
        y = tile.y + dy - (job.height - 1)
        if y < tile.y:
            continue
        target = row_address(&job.target, tile.c, tile.z, y) + tile.x * job.target.x_step
        if inputs == job.width == 3:
            result = <stored*> target if contiguous else slots[3]
            filter_one_row(slots[0], slots[1], slots[2], result, tile.width)
        else:
            result = run_program(job, slots, chunks)
        if not contiguous:
            for k in range(tile.width):
                (<stored*> (target + k * job.target.x_step))[0] = result[k]
        elif <char*> result != target:
            memcpy(target, result, tile.width * sizeof(stored))


cdef void run_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef int kind = job.source.kind
    if kind == U8:
        run_rows(<uint8_t*> NULL, job, tile, worker)
    elif kind == I8:
        run_rows(<int8_t*> NULL, job, tile, worker)
    elif kind == U16:
        run_rows(<uint16_t*> NULL, job, tile, worker)
    elif kind == I16:
        run_rows(<int16_t*> NULL, job, tile, worker)
    elif kind == U32:
        run_rows(<uint32_t*> NULL, job, tile, worker)
    elif kind == I32:
        run_rows(<int32_t*> NULL, job, tile, worker)
    elif kind == U64:
        run_rows(<uint64_t*> NULL, job, tile, worker)
    elif kind == I64:
        run_rows(<int64_t*> NULL, job, tile, worker)
    elif kind == F32:
        run_rows(<float*> NULL, job, tile, worker)
    else:
        run_rows(<double*> NULL, job, tile, worker)


def run(source, target, window, steps, slot_count, strip_width, workers):
    """Write the result of the last of `steps` for each pixel. The two images are of one dtype."""
    cdef Job job
    job.source, job.target = view_of(source), view_of(target)
    job.steps, job.step_count, job.slot_count = <Step*> address_of(steps, "int32"), len(steps), slot_count
    job.depth, job.height, job.width = window
    run_tiles(run_tile, &job, source.shape, (1, 1, 128, strip_width), workers)
