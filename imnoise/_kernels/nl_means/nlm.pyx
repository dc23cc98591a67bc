"""Non-local means in 2-D and 3-D, one offset at a time over whole rows (Condat 2010).

1. Load a tile and its margins, in units of the noise (frame.pxi).
2. For each offset of half the window, sum the squared differences over patches (boxes.pxi), and turn the sums
   into weights, each of which serves both pixels of its pair (weights.pxi).
3. Add up each pixel's weights and candidates (pixels.pxi). That ends pixel mode.
4. In patch mode, go through the offsets again, now with normalised weights averaged over patches (patches.pxi).
"""

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, view_of
from imnoise._kernels.common.counts cimport Any, Five, Four, One, Seven, Three
from imnoise._kernels.common.normalized cimport load_normalized, store_corrected
from imnoise._kernels.common.simd cimport (
    EXP_SHIFT, LANES, if_less, in_register, load, shifted_exp2, slid, splat, store, vec, vectors_in, vexp2, vmax,
    vmin, whole_vectors,
)
from imnoise._kernels.nl_means.layout cimport (
    ABREAST, BATCH, LARGEST_PATCH, MIN_BLOCK_ROWS, Batch, Count, Frame, Job, Layers, MaskedSquares, Offset,
    Operands, Products, Size, Squares, Term,
)

cdef double LARGEST_VALUE = 2.0 ** 36  # so that sums of squares do not overflow
cdef float LEAST_CENTRE_WEIGHT = 9.357623e-14  # exp(-30)
cdef float EXCLUDED = 1e35  # the distance of a candidate that must not count

include "boxes.pxi"
include "frame.pxi"
include "patches.pxi"
include "pixels.pxi"
include "weights.pxi"


cdef void denoise_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Frame frame
    cdef Py_ssize_t c
    frame.job, frame.tile, frame.worker = job, tile, worker
    lay_out(&frame)
    cdef double* rows = <double*> scratch(worker, 3 * frame.loaded.width * sizeof(double))
    cdef float* blocks = <float*> scratch(worker, BATCH * block_room(&frame) * sizeof(float))
    cdef float* weights = new_planes(&frame, job.patchwise)
    frame.column_sums = <float*> scratch(worker, 2 * block_room(&frame) * sizeof(float))
    frame.total = new_sums(&frame, 1, frame.centres.x)
    frame.best = new_sums(&frame, 1, frame.centres.x)
    frame.sums = new_sums(&frame, job.source.channels, 0)
    if not load_frame(&frame, rows):
        return
    reset_sums(&frame)
    if not gather_candidates(&frame, blocks):
        return
    normalize(&frame)
    if job.patchwise and not spread_patches(&frame, blocks, weights):
        return
    for c in range(job.source.channels):
        store_corrected(
            &job.source, &job.target, c, tile, job.scales[c],
            frame.sums + c * frame.plane, frame.z_step, frame.y_step, rows,
        )


def denoise(
    source, target, *, scales, patch, reach, plain, patchwise, bias, gain, levels, h_follows_levels, basis,
    smoothing, preselection, tile, workers,
):
    cdef Job job
    job.source, job.target = view_of(source), view_of(target)
    job.scales = <double*> address_of(scales, "float64")
    job.patch_z, job.patch = patch
    job.reach_z, job.reach_y, job.reach_x = reach
    job.plain, job.patchwise, job.bias, job.gain = plain, patchwise, bias, gain
    job.has_levels, job.h_follows_levels = levels is not None, h_follows_levels
    if job.has_levels:
        job.levels = view_of(levels)
    job.basis = <float*> address_of(basis, "float32")
    job.components = 0 if basis is None else len(basis)
    job.smoothing = smoothing
    job.preselect = preselection is not None
    job.mean_tolerance, job.variance_ratio = preselection or (0, 0)
    run_tiles(denoise_tile, &job, source.shape, (len(source), *tile), workers)
