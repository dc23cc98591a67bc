"""One stage of BM3D (Dabov, Foi, Katkovnik and Egiazarian 2007), tile by tile."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, store_row, view_of
from imnoise._kernels.normalized cimport load_normalized, store_corrected
from imnoise._kernels.simd cimport (
    LANES, TAGS, any_less, if_less, load, repeat_entry, repeat_row, splat, store, sum_lanes, tag_of, vec, vectors_in,
    vmax, vmin, whole_vectors, with_tag,
)

cdef enum:
    SIDE = 8
    AREA = 64
    STEP = 4
    MOST_PATCHES = 32
    MOST_PAIRS = 256  # between the two halves of a group
    MOST_GRIDS = 4
    BLOCK_ROWS = 6  # references are matched a block at a time, so that their pixels and rankings stay in the cache
    BLOCK_COLUMNS = 31


cdef float* floats(array) except? NULL:
    return <float*> address_of(array, "float32")


include "bm3d_matching.pxi"
include "bm3d_transforms.pxi"
include "bm3d_shrinkage.pxi"
include "bm3d_aggregation.pxi"
include "bm3d_frame.pxi"
include "bm3d_probes.pxi"

ctypedef struct Room:
    float* cells  # their distances, then their pixels
    float* rankings
    float* spectra


cdef void transform_group(
    const Job* job, const float* plane, Py_ssize_t y_step, const Py_ssize_t* starts, Py_ssize_t size, float* spectrum
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(size):
        transform_patch(&job.forward, plane + starts[k], y_step, spectrum + k * AREA)
    haar(spectrum, size)


cdef void filter_group(
    const Job* job, const Frame* frame, Py_ssize_t corner, const Offset* group, Py_ssize_t size, float* spectrum
) noexcept nogil:
    cdef float* pilot = spectrum + MOST_PATCHES * AREA if frame.pilot else NULL
    cdef float* variances = spectrum + 2 * MOST_PATCHES * AREA
    cdef Py_ssize_t starts[MOST_PATCHES]
    cdef Py_ssize_t c, k, plane, table = (2 * job.noise_reach + 1) * (2 * job.noise_reach + 1) * AREA
    cdef Noise noise = Noise(job.covariances, job.noise_reach)
    cdef float weight
    for k in range(size):
        starts[k] = corner + group[k].z * frame.z_step + group[k].y * frame.y_step + group[k].x
    for c in range(frame.channels):
        plane = c * frame.plane
        if c < job.noise_count:
            noise.covariances = job.covariances + c * table
            group_variances(&noise, group, size, variances)
        transform_group(job, frame.noisy + plane, frame.y_step, starts, size, spectrum)
        if pilot:
            transform_group(job, frame.pilot + plane, frame.y_step, starts, size, pilot)
            pilot[0] = 0
        weight = 1 / shrink(spectrum, pilot, variances, size, job.strength)
        inverse_haar(spectrum, size)
        for k in range(size):
            transform_patch(&job.inverse, spectrum + k * AREA, SIDE, spectrum + k * AREA)
        for k in range(size):
            add_patch(spectrum + k * AREA, job.window, weight, frame.sums + plane + starts[k], frame.y_step)
            frame.corners[plane + starts[k]] += weight


cdef void filter_block(const Job* job, const Frame* frame, const References* block, Room* room) noexcept nogil:
    cdef Offset group[MOST_PATCHES]
    cdef Py_ssize_t row, column, size, corner
    match(&frame.guide, block, &job.search, room.cells, room.rankings)
    for row in range(block.rows):
        for column in range(block.columns):
            size = list_group(block, &job.search, room.rankings, row, column, job.farthest, group)
            corner = block.z * frame.z_step + (block.y + STEP * row) * frame.y_step + block.x + STEP * column
            filter_group(job, frame, corner, group, size, room.spectra)


cdef void denoise_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t rows = (tile.height + SIDE) // STEP + 1, columns = (tile.width + SIDE) // STEP + 1
    cdef Py_ssize_t z, grid, band, strip, row, column, width = whole_vectors(BLOCK_COLUMNS + 1)
    cdef Room room = Room(
        <float*> scratch(worker, ((BLOCK_ROWS + 1) * width * (1 + STEP * STEP) + LANES) * sizeof(float)),
        <float*> scratch(worker, BLOCK_ROWS * width * job.search.keep * sizeof(float)),
        <float*> scratch(worker, 3 * MOST_PATCHES * AREA * sizeof(float)),
    )
    cdef References block
    cdef Frame frame
    if not open_frame(&frame, job, tile, worker):
        return
    load_frame(&frame, job)
    for z in range(tile.z - frame.box.z, tile.z - frame.box.z + tile.depth):
        for band in range((rows + BLOCK_ROWS - 1) // BLOCK_ROWS):
            for strip in range((columns + BLOCK_COLUMNS - 1) // BLOCK_COLUMNS):
                if interrupted(worker):
                    return
                row, column = band * BLOCK_ROWS, strip * BLOCK_COLUMNS
                for grid in range(job.grid_count):
                    block = References(
                        z,
                        frame.margin - SIDE + job.grids[grid].y + STEP * row,
                        frame.margin - SIDE + job.grids[grid].x + STEP * column,
                        min(<Py_ssize_t> BLOCK_ROWS, rows - row),
                        min(<Py_ssize_t> BLOCK_COLUMNS, columns - column),
                    )
                    filter_block(job, &frame, &block, &room)
    store_frame(&frame, job, tile)


def run_stage(
    source, pilot, target, *, scales, matrix, covariances, offsets, penalties, group_size, farthest,
    strength, grids, forward, inverse, taper, tile, workers,
):
    """With no `target`, threshold and write `pilot`. With one, take Wiener's gain from `pilot`."""
    cdef Job job
    cdef int i
    if len(offsets) > TAGS or not 2 <= group_size <= MOST_PATCHES or not 1 <= len(grids) <= MOST_GRIDS:
        raise ValueError("too many offsets, patches or grids")
    job.is_final = target is not None
    job.source, job.pilot, job.target = view_of(source), view_of(pilot), view_of(target if job.is_final else pilot)
    job.scales, job.matrix = <double*> address_of(scales, "float64"), floats(matrix)
    job.covariances, job.noise_count, job.noise_reach = floats(covariances), len(covariances), covariances.shape[1] // 2
    job.search = Search(<Offset*> address_of(offsets, "int32"), floats(penalties), len(offsets), group_size - 1)
    job.reach_z, job.reach = abs(offsets[:, 0]).max(), abs(offsets[:, 1:]).max()
    job.farthest, job.strength, job.grid_count = farthest, strength, len(grids)
    for i in range(job.grid_count):
        job.grids[i] = Offset(0, grids[i][0], grids[i][1])
    prepare_transform(floats(forward), &job.forward)
    prepare_transform(floats(inverse), &job.inverse)
    memcpy(job.taper, floats(taper), sizeof(job.taper))
    for i in range(AREA):
        job.window[i] = job.taper[i // SIDE] * job.taper[i % SIDE]
    run_tiles(denoise_tile, &job, source.shape, (len(source), *tile), workers)
