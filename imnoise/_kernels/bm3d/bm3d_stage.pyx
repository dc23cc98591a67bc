"""One stage of BM3D (Dabov, Foi, Katkovnik and Egiazarian 2007), tile by tile.

1. Load a tile and its margins, in the opponent space and in units of the noise (frame.pxi).
2. For a block of reference patches, rank the candidates by distance (matching.pxi, ranking.pxi).
3. Transform each group of patches (transforms.pxi), and work out each coefficient's noise (variances.pxi).
4. Threshold the coefficients or, given a pilot, apply Wiener's gain (shrinkage.pxi).
5. Transform back, and average all the estimates of each pixel (aggregation.pxi).
"""

from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t
from libc.string cimport memcpy, memset

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport Border, address_of, load_row, store_row, view_of
from imnoise._kernels.bm3d.layout cimport (
    AREA, BATCH, BATCH_RUNS, BLOCK_COLUMNS, BLOCK_ROWS, CELL_PITCH, MOST_GRIDS, MOST_PATCHES, RUN, SIDE, SORTED,
    STEP, WHOLE, Basis, Cosines, Frame, Guide, Job, Matcher, Noise, Offset, References, Rule, Search, Spectra,
    Threshold, Wavelets, Wiener,
)
from imnoise._kernels.common.normalized cimport load_normalized, store_corrected
from imnoise._kernels.common.simd cimport (
    LANES, ROW_PARTS, ROWS_PER_VECTOR, SHORT_LANES, TAGS, add_to_rows, any_less, if_less, load, load_rows, load_shorts,
    no_shorts, rough_reciprocal, shorts, splat, store, store_integers, store_rows, store_shorts, sum_lanes, tag_of,
    transpose, vabs, vec, vectors_in, vmax, vmin, whole_vectors, with_tag,
)

include "aggregation.pxi"
include "frame.pxi"
include "matching.pxi"
include "probes.pxi"
include "ranking.pxi"
include "shrinkage.pxi"
include "transforms.pxi"
include "variances.pxi"

cdef float MOST_PENALTY_FACTOR = 1000  # the penalty that keeps a patch from matching itself must stay finite

OFFSETS_PER_RUN, WHOLE_CORRELATION = RUN, WHOLE


cdef inline void filter_channel(
    Basis* basis, const Job* job, const Frame* frame, Py_ssize_t plane, const Py_ssize_t* starts, Py_ssize_t size,
    Spectra* spectra,
) noexcept nogil:
    cdef float noise_left
    cdef Py_ssize_t k
    transform_patches(basis, frame.noisy + plane, frame.y_step, starts, size, spectra.noisy)
    if Basis is Cosines:
        transform_patches(basis, frame.pilot + plane, frame.y_step, starts, size, spectra.pilot)
        noise_left = shrink(<Wiener*> NULL, spectra.noisy, spectra.pilot, spectra.variances, size, job.inverse_scales)
    else:
        noise_left = shrink(
            <Threshold*> NULL, spectra.noisy, spectra.pilot, spectra.variances, size, job.inverse_scales
        )
    inverse_haar(spectra.noisy, size)
    add_patches(basis, spectra.noisy, starts, size, job.window, 1 / noise_left, frame.sums + plane, frame.y_step)
    for k in range(size):
        frame.corner_weights[plane + starts[k]] += 1 / noise_left


cdef void filter_group(
    const Job* job, const Frame* frame, Py_ssize_t corner, const Offset* group, Py_ssize_t size, Spectra* spectra
) noexcept nogil:
    cdef Py_ssize_t starts[MOST_PATCHES]
    cdef Py_ssize_t c, k
    cdef float level = 0
    for k in range(size):
        starts[k] = corner + group[k].z * frame.z_step + group[k].y * frame.y_step + group[k].x
    if frame.levels:
        for k in range(size):
            level += level_at(frame, starts[k]) / size
    find_slots(&job.noise, group, size, spectra.slots)
    for c in range(frame.channels):
        if c < job.noise.channels:
            group_variances(&job.noise, c, spectra.slots, size, spectra.variances)
            if frame.levels:
                for k in range(size * AREA):
                    spectra.variances[k] *= level
        if job.is_final:
            filter_channel(<Cosines*> NULL, job, frame, c * frame.plane, starts, size, spectra)
        else:
            filter_channel(<Wavelets*> NULL, job, frame, c * frame.plane, starts, size, spectra)


cdef inline Py_ssize_t corner_of(
    const Frame* frame, const References* block, Py_ssize_t row, Py_ssize_t column
) noexcept nogil:
    return block.z * frame.z_step + (block.y + STEP * row) * frame.y_step + block.x + STEP * column


cdef void filter_block(
    const Job* job, const Frame* frame, const References* block, Matcher* matcher, Spectra* spectra, Worker* worker
) noexcept nogil:
    cdef Offset group[MOST_PATCHES]
    cdef Py_ssize_t row, column, size, corner
    for row in range(block.rows):
        for column in range(block.columns):
            corner = corner_of(frame, block, row, column)
            matcher.levels[row * CELL_PITCH + column] = min(level_at(frame, corner), MOST_PENALTY_FACTOR)
    match(&frame.guide, block, &job.search, matcher)
    for row in range(block.rows):
        if interrupted(worker):
            return
        for column in range(block.columns):
            corner = corner_of(frame, block, row, column)
            size = list_group(&job.search, matcher, row, column, job.farthest * level_at(frame, corner), group)
            filter_group(job, frame, corner, group, size, spectra)


cdef void denoise_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t rows = (tile.height + SIDE) // STEP + 1, columns = (tile.width + SIDE) // STEP + 1
    cdef Py_ssize_t z, grid, band, strip, row, column
    cdef Matcher* matcher = <Matcher*> scratch(worker, sizeof(Matcher))
    cdef Spectra* spectra = <Spectra*> scratch(worker, sizeof(Spectra))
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
                    filter_block(job, &frame, &block, matcher, spectra, worker)
    store_frame(&frame, job, tile)


cdef float* floats(array) except? NULL:
    return <float*> address_of(array, "float32")


cdef Offset* offsets_in(array) except? NULL:
    return <Offset*> address_of(array, "int32")


cdef Noise noise_of(tables) except *:
    variances, correlations, reach = tables
    return Noise(
        floats(variances), <int16_t*> address_of(correlations, "int16"), len(variances), reach, correlations.shape[1]
    )


cdef describe_filter(Job* job, bint is_final, noise, inverse_scales, taper):
    cdef int i
    job.is_final, job.noise, job.inverse_scales = is_final, noise_of(noise), floats(inverse_scales)
    memcpy(job.taper, floats(taper), sizeof(job.taper))
    for i in range(AREA):
        job.window[i] = job.taper[i // SIDE] * job.taper[i % SIDE]


def run_stage(
    source, pilot, target, *, scales, matrix, noise, levels, offsets, penalties, group_size, farthest, grids,
    inverse_scales, taper, tile, workers,
):
    """Run the first stage, which writes `pilot`; or, given a `target`, the second, which reads `pilot`."""
    cdef Job job
    cdef int i
    if len(offsets) > TAGS or len(offsets) % RUN or group_size not in (2, 4, 8, 16, 32) or len(grids) > MOST_GRIDS:
        raise ValueError("the kernel cannot take these offsets, groups or grids")
    describe_filter(&job, target is not None, noise, inverse_scales, taper)
    job.source, job.pilot, job.target = view_of(source), view_of(pilot), view_of(target if job.is_final else pilot)
    job.has_levels = levels is not None
    if job.has_levels:
        job.levels = view_of(levels)
    job.scales, job.matrix = <double*> address_of(scales, "float64"), floats(matrix)
    job.search = Search(offsets_in(offsets), floats(penalties), len(offsets), group_size - 1)
    job.reach_z, job.reach = abs(offsets[:, 0]).max(), abs(offsets[:, 1:]).max()
    job.farthest, job.grid_count = farthest, len(grids)
    for i in range(job.grid_count):
        job.grids[i] = Offset(0, grids[i][0], grids[i][1])
    run_tiles(denoise_tile, &job, source.shape, (len(source), *tile), workers)


def transform_columns(rows, is_final, is_inverse):
    """Apply a stage's 1-D transform, or its inverse, to the columns of an 8x8 array, in place."""
    cdef vec column[SIDE]
    cdef int x, y
    for x in range(SIDE):
        for y in range(SIDE):
            column[y] = splat(rows[y, x])
        if is_final:
            (cosines_inverse if is_inverse else cosines_forward)(column)
        else:
            (wavelets_inverse if is_inverse else wavelets_forward)(column)
        for y in range(SIDE):
            rows[y, x] = sum_lanes(column[y]) / LANES
