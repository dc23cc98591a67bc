"""Medians of large windows, from histograms of ranks that slide with the window.

Counts are kept in fine and coarse bins, so the median is found in a few steps of each. A 2-D image of up to 256
levels keeps a histogram for each column. Any other has one for the window, which pixels enter and leave.
"""

from libc.stdint cimport int32_t, uint16_t
from libc.string cimport memset

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport address_of

cdef enum:
    GROUP = 16
    BYTE_BINS = 256 + GROUP  # the fine bins, then one per group of them

ctypedef struct Job:
    const int32_t* ranks  # with margins
    int32_t* medians
    Py_ssize_t y_step, z_step, result_y_step, result_z_step
    Py_ssize_t depth, height, width  # the window's
    Py_ssize_t levels, shift  # a coarse bin holds 2^shift fine ones

ctypedef struct Histogram:
    int32_t* fine
    int32_t* coarse
    Py_ssize_t bin, below  # the coarse bin of the last median, and the count before it


cdef inline void count_column(const Job* job, Histogram* counts, const int32_t* column, int32_t change) noexcept nogil:
    cdef Py_ssize_t z, y, rank, below = 0, shift = job.shift, bin_start = counts.bin << shift
    for z in range(job.depth):
        for y in range(job.height):
            rank = column[z * job.z_step + y * job.y_step]
            counts.fine[rank] += change
            counts.coarse[rank >> shift] += change
            below += rank < bin_start
    counts.below += change * below


cdef inline int32_t find_median(const Job* job, Histogram* counts) noexcept nogil:
    cdef Py_ssize_t half = job.depth * job.height * job.width // 2, rank, cumulative
    while counts.below > half:
        counts.bin -= 1
        counts.below -= counts.coarse[counts.bin]
    while counts.below + counts.coarse[counts.bin] <= half:
        counts.below += counts.coarse[counts.bin]
        counts.bin += 1
    rank = counts.bin << job.shift
    cumulative = counts.below + counts.fine[rank]
    while cumulative <= half:
        rank += 1
        cumulative += counts.fine[rank]
    return <int32_t> rank


cdef void slide_window(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    """Slide one histogram along a row, as a column enters and a column leaves (Huang, Yang and Tang 1979)."""
    cdef const Job* job = <const Job*> shared
    cdef Histogram counts = Histogram(
        <int32_t*> scratch(worker, job.levels * sizeof(int32_t)),
        <int32_t*> scratch(worker, ((job.levels >> job.shift) + 1) * sizeof(int32_t)), 0, 0,
    )
    cdef const int32_t* row = job.ranks + tile.z * job.z_step + tile.y * job.y_step
    cdef int32_t* medians = job.medians + tile.z * job.result_z_step + tile.y * job.result_y_step
    cdef Py_ssize_t x
    if worker.out_of_memory:
        return
    for x in range(1 - job.width, tile.width + job.width - 1):  # this ends with the counts at zero, for the next row
        if x < tile.width:
            count_column(job, &counts, row + x + job.width - 1, 1)
        if 0 <= x < tile.width:
            medians[x] = find_median(job, &counts)
        if x >= 0:
            count_column(job, &counts, row + x, -1)


cdef inline void count_row(const int32_t* row, Py_ssize_t width, uint16_t* columns, uint16_t change) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        columns[x * BYTE_BINS + row[x]] += change
        columns[x * BYTE_BINS + 256 + row[x] // GROUP] += change


cdef inline Py_ssize_t locate(const uint16_t* bins, Py_ssize_t* remaining) noexcept nogil:
    cdef Py_ssize_t index = 0
    while bins[index] <= remaining[0]:
        remaining[0] -= bins[index]
        index += 1
    return index


cdef void slide_columns(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    """Add and subtract whole column histograms of 256 levels, in constant time (Perreault and Hebert 2007)."""
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t width = tile.width + job.width - 1, y, x, i, group, remaining
    cdef uint16_t* columns = <uint16_t*> scratch(worker, (width + job.width) * BYTE_BINS * sizeof(uint16_t))
    cdef const int32_t* ranks = job.ranks + tile.y * job.y_step + tile.x
    cdef uint16_t window[BYTE_BINS]
    if worker.out_of_memory:
        return
    memset(columns, 0, (width + job.width) * BYTE_BINS * sizeof(uint16_t))
    columns += job.width * BYTE_BINS  # empty columns leave while the window fills
    for y in range(1 - job.height, tile.height):
        count_row(ranks + (y + job.height - 1) * job.y_step, width, columns, 1)
        if y < 0 or interrupted(worker):
            continue
        memset(window, 0, sizeof(window))
        for x in range(width):
            for i in range(BYTE_BINS):
                window[i] += columns[x * BYTE_BINS + i] - columns[(x - job.width) * BYTE_BINS + i]
            if x >= job.width - 1:
                remaining = job.height * job.width // 2
                group = GROUP * locate(&window[256], &remaining)
                i = (tile.y + y) * job.result_y_step + tile.x + x - (job.width - 1)
                job.medians[i] = <int32_t> (group + locate(&window[group], &remaining))
        count_row(ranks + y * job.y_step, width, columns, <uint16_t> -1)


def median(ranks, medians, levels, workers):
    """Find the median of every window that fits in `ranks`. The window's shape follows from the two arrays'."""
    cdef Job job
    job.ranks, job.medians = <int32_t*> address_of(ranks, "int32"), <int32_t*> address_of(medians, "int32")
    job.depth, job.height, job.width = [a - b + 1 for a, b in zip(ranks.shape, medians.shape)]
    job.y_step, job.z_step = ranks.shape[2], ranks[0].size
    job.result_y_step, job.result_z_step = medians.shape[2], medians[0].size
    job.levels, job.shift = levels, min(int(levels).bit_length() // 2, 7)
    if levels <= 256 and len(ranks) == 1 and job.height * job.width < 65536:
        run_tiles(slide_columns, &job, (1, *medians.shape), (1, 1, 256, 512), workers)
    else:
        run_tiles(slide_window, &job, (1, *medians.shape), (1, 1, 1, medians.shape[2]), workers)
