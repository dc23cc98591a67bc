"""Add the neighbours of a frame to its sums, each as far as it agrees with that frame.

For each neighbour and tile:

1. Warp the neighbour, and take the reference from it. The square between the centres of four cells is read at each
   of their shifts, and the four are blended (Orchard and Sullivan 1994), so that no seam shows.
2. Square that difference and a smoothed copy of it, which shows faint shapes better. Take away what noise explains,
   and average what is left over the surroundings. A small object counts by itself, if it stands out.
3. Turn this disagreement into a weight, and add the weight, its square and the weighted difference to the sums.
"""

from libc.math cimport fabsf
from libc.stdint cimport uint64_t
from libc.string cimport memset

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, view_of
from imnoise._kernels.common.counts cimport Eight
from imnoise._kernels.common.simd cimport load_octet, octet, octet_of, store_octet
from imnoise._kernels.motion.cell cimport CELL, Plane, Shift, cells_in, plane_in, read_cell

cdef enum:
    SMOOTHING_REACH = 2
    AVERAGING_REACH = 7
    MARGIN = CELL + CELL // 2  # This holds both reaches, and starts at the centre of a cell.
    TILE_HEIGHT = 96
    TILE_WIDTH = 192
    PITCH = TILE_WIDTH + 2 * MARGIN
    AREA = PITCH * (TILE_HEIGHT + 2 * MARGIN)

cdef float ALIKE = 0.25  # Shifts that differ by less than this are read once, at their mean.
cdef float[CELL] RAMP = [1 / 16.0, 3 / 16.0, 5 / 16.0, 7 / 16.0, 9 / 16.0, 11 / 16.0, 13 / 16.0, 15 / 16.0]
cdef float MOST_DISAGREEMENT = 1e6  # Its square must not overflow.

ctypedef struct Rule:
    float fine, coarse  # the factors on the squares of the difference and of its smoothed copy
    float expected  # what noise gives their sum
    float standing_out  # the coarse term beyond which a pixel counts by itself

ctypedef struct Job:
    const uint64_t* addresses  # of each frame's padded (channel, z, y, x) values, the reference's first
    Py_ssize_t neighbours, channels, depth, height, width
    const Shift* shifts  # (neighbour, z, row, column)
    const float* table
    const float* smoothing
    const float* averaging
    const float* distrust  # by neighbour
    Rule rule
    bint has_map
    View precisions  # 1 over the noise's variance
    float* sums  # (channel + 2, z, y, x)

ctypedef struct Region:  # a tile with its margin; each plane has AREA floats
    Py_ssize_t z, top, left, height, width
    float* differences  # by channel
    float* cover  # 1 where the neighbour shows the pixel, and 0 where that has left its picture
    float* precisions
    float* fine
    float* coarse
    float* work


cdef inline void blend_cell(
    const Job* job, const Region* region, Py_ssize_t frame, Py_ssize_t y, Py_ssize_t x, Shift shift,
    const float* down, const float* along,
) noexcept nogil:
    """Add the differences of the square at (y, x) of the region, under one shift and the window `down` x `along`."""
    cdef octet rows[CELL]
    cdef float inside_down[CELL]
    cdef float inside_along[CELL]
    cdef Py_ssize_t c, j, i = y * PITCH + x, top = region.top + y, left = region.left + x
    cdef Plane own, other
    cdef float* target
    cdef octet difference
    for j in range(CELL):
        inside_down[j] = down[j] * (0 <= top + j < job.height and -0.5 <= top + j + shift.y <= job.height - 0.5)
        inside_along[j] = along[j] * (0 <= left + j < job.width and -0.5 <= left + j + shift.x <= job.width - 0.5)
    for j in range(CELL):
        target = region.cover + i + j * PITCH
        store_octet(target, load_octet(target) + octet_of(inside_down[j]) * load_octet(inside_along))
    for c in range(job.channels):
        own = plane_in(<const float*> job.addresses[0], c * job.depth + region.z, job.height, job.width)
        other = plane_in(<const float*> job.addresses[frame], c * job.depth + region.z, job.height, job.width)
        read_cell(<Eight*> NULL, job.table, &other, top, left, shift, rows)
        for j in range(CELL):
            target = region.differences + c * AREA + i + j * PITCH
            difference = (rows[j] - load_octet(own.origin + (top + j) * own.pitch + left)) * load_octet(inside_along)
            store_octet(target, load_octet(target) + octet_of(inside_down[j]) * difference)


cdef void warp_square(
    const Job* job, const Region* region, Py_ssize_t neighbour, Py_ssize_t y, Py_ssize_t x
) noexcept nogil:
    cdef Py_ssize_t rows = cells_in(job.height), columns = cells_in(job.width), k, row, column
    cdef const Shift* shifts = job.shifts + (neighbour * job.depth + region.z) * rows * columns
    cdef Shift corners[4]
    cdef Shift mean = Shift(0, 0)
    cdef float windows[3][CELL]  # falling, rising and level
    cdef float spread = 0
    for k in range(CELL):
        windows[0][k], windows[1][k], windows[2][k] = 1 - RAMP[k], RAMP[k], 1
    for k in range(4):
        row, column = (region.top + y + k // 2 * CELL) // CELL, (region.left + x + k % 2 * CELL) // CELL
        corners[k] = shifts[min(row, rows - 1) * columns + min(column, columns - 1)]
        mean = Shift(mean.y + corners[k].y / 4, mean.x + corners[k].x / 4)
    for k in range(4):
        spread = max(spread, fabsf(corners[k].y - mean.y) + fabsf(corners[k].x - mean.x))
    if spread < ALIKE:
        blend_cell(job, region, neighbour + 1, y, x, mean, windows[2], windows[2])
        return
    for k in range(4):
        blend_cell(job, region, neighbour + 1, y, x, corners[k], windows[k // 2], windows[k % 2])


cdef void warp(const Job* job, const Region* region, Py_ssize_t neighbour) noexcept nogil:
    cdef Py_ssize_t c, row, column, size = region.height * PITCH * sizeof(float)
    memset(region.cover, 0, size)
    for c in range(job.channels):
        memset(region.differences + c * AREA, 0, size)
    for row in range(region.height // CELL):
        for column in range(region.width // CELL):
            if -CELL < region.top + row * CELL < job.height and -CELL < region.left + column * CELL < job.width:
                warp_square(job, region, neighbour, row * CELL, column * CELL)


cdef inline void correlate(
    const float* source, Py_ssize_t step, const float* taps, Py_ssize_t reach, Py_ssize_t count, float* target
) noexcept nogil:
    """Apply an even filter whose taps, from the centre outwards, lie `step` apart."""
    cdef Py_ssize_t i, k
    cdef octet total
    for i in range(count // CELL):
        total = octet_of(taps[0]) * load_octet(source)
        for k in range(1, reach + 1):
            total += octet_of(taps[k]) * (load_octet(source - k * step) + load_octet(source + k * step))
        store_octet(target + i * CELL, total)
        source += CELL


cdef void measure_disagreement(const Job* job, const Region* region) noexcept nogil:
    """Leave each pixel's own excess in `fine`, and its coarse term in `coarse`."""
    cdef Py_ssize_t c, y, x, i
    cdef const float* difference
    cdef float smooth[PITCH]
    cdef Rule rule = job.rule
    for y in range(SMOOTHING_REACH, region.height - SMOOTHING_REACH):
        i = y * PITCH
        memset(region.fine + i, 0, region.width * sizeof(float))
        memset(region.coarse + i, 0, region.width * sizeof(float))
        for c in range(job.channels):
            difference = region.differences + c * AREA + i
            correlate(difference, PITCH, job.smoothing, SMOOTHING_REACH, region.width, region.work + CELL)
            correlate(region.work + CELL, 1, job.smoothing, SMOOTHING_REACH, region.width, smooth)
            for x in range(region.width):
                region.fine[i + x] += rule.fine * difference[x] * difference[x]
            for x in range(region.width):
                region.coarse[i + x] += rule.coarse * smooth[x] * smooth[x]
        for x in range(i, i + region.width):
            region.fine[x] = (region.fine[x] + region.coarse[x]) * region.precisions[x]
            region.fine[x] -= rule.expected * region.cover[x]


cdef void add_weighted(const Job* job, const Region* region, const Tile* tile, float distrust) noexcept nogil:
    cdef Py_ssize_t c, y, x, i, size = job.depth * job.height * job.width
    cdef float weights[PITCH]
    cdef float excess, standing_out = job.rule.standing_out
    cdef float* sums
    for y in range(tile.height):
        i = (y + MARGIN) * PITCH
        correlate(region.fine + i, PITCH, job.averaging, AVERAGING_REACH, region.width, region.work)
        correlate(region.work + MARGIN, 1, job.averaging, AVERAGING_REACH, region.width - 2 * MARGIN, weights)
        i += MARGIN
        for x in range(tile.width):
            excess = max(weights[x], <float> 0)
            excess += max(region.coarse[i + x] * region.precisions[i + x] - standing_out, <float> 0)
            excess = min(excess, MOST_DISAGREEMENT)
            weights[x] = region.cover[i + x] / (distrust + excess * excess)
        sums = job.sums + (tile.z * job.height + tile.y + y) * job.width + tile.x
        for x in range(tile.width):  # The differences hold the cover as a factor already.
            sums[x] += weights[x] * region.cover[i + x]
        for x in range(tile.width):
            sums[size + x] += (weights[x] * region.cover[i + x]) * (weights[x] * region.cover[i + x])
        for c in range(job.channels):
            for x in range(tile.width):
                sums[(c + 2) * size + x] += weights[x] * region.differences[c * AREA + i + x]


cdef void merge_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t y, x, neighbour
    cdef float* planes = <float*> scratch(worker, ((job.channels + 4) * AREA + 2 * PITCH) * sizeof(float))
    if worker.out_of_memory:
        return
    cdef float* rest = planes + job.channels * AREA
    cdef Region region = Region(
        tile.z, tile.y - MARGIN, tile.x - MARGIN,
        cells_in(tile.height) * CELL + 2 * MARGIN, cells_in(tile.width) * CELL + 2 * MARGIN,
        planes, rest, rest + AREA, rest + 2 * AREA, rest + 3 * AREA, rest + 4 * AREA,
    )
    memset(region.work, 0, 2 * PITCH * sizeof(float))
    for y in range(region.height):
        if job.has_map:
            load_row(
                &job.precisions, 0, tile.z, region.top + y, region.left, region.width, Border.NEAREST,
                region.precisions + y * PITCH,
            )
        else:
            for x in range(region.width):
                region.precisions[y * PITCH + x] = 1
    for neighbour in range(job.neighbours):
        if interrupted(worker):
            return
        warp(job, &region, neighbour)
        measure_disagreement(job, &region)
        add_weighted(job, &region, tile, job.distrust[neighbour])


cdef float* floats(array) except? NULL:
    return <float*> address_of(array, "float32")


def add_neighbours(addresses, shifts, sums, *, table, smoothing, averaging, distrust, rule, precisions, workers):
    """Add to `sums` the weights, their squares, and each channel's weighted differences from the reference.

    A weight is 1 / (distrust + disagreement ** 2). `table` has eight taps for each phase.
    """
    if (len(smoothing), len(averaging)) != (SMOOTHING_REACH + 1, AVERAGING_REACH + 1):
        raise ValueError(f"the kernel needs filters that reach {SMOOTHING_REACH} and {AVERAGING_REACH} pixels")
    cdef Job job
    job.addresses, job.neighbours = <uint64_t*> address_of(addresses, "uint64"), len(shifts)
    job.channels = len(sums) - 2
    job.depth, job.height, job.width = sums.shape[1:]
    job.shifts, job.sums, job.table = <Shift*> floats(shifts), floats(sums), floats(table)
    job.smoothing, job.averaging = floats(smoothing), floats(averaging)
    job.distrust, job.rule = floats(distrust), rule._asdict()
    job.has_map = precisions is not None
    if job.has_map:
        job.precisions = view_of(precisions)
    run_tiles(merge_tile, &job, (1, *sums.shape[1:]), (1, 1, TILE_HEIGHT, TILE_WIDTH), workers)
