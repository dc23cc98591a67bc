"""Average the noisy voxels that a denoised guide shows to be alike (Manjon, Coupe, Buades, Collins and Robles 2012).

Two voxels are compared by the guide's value and by its local mean, which do not depend on how the surroundings are
turned. So a curved wall finds all of its like, where patches would find few. A tile is loaded with its margins, and
a few vectors of voxels at a time then meet all the offsets, while their sums stay in registers.
"""

from libc.stdint cimport int64_t

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, store_row, view_of
from imnoise._kernels.common.counts cimport Any, One
from imnoise._kernels.common.normalized cimport load_normalized
from imnoise._kernels.common.simd cimport LANES, load, splat, store, vec, vmax

cdef enum:
    ABREAST = 2
    LONGEST_RUN = ABREAST * 16  # voxels, with the widest vectors
    MOST_CHANNELS = 3
    TILE_SIDE = 16
    TILE_WIDTH = 64

cdef double LARGEST_VALUE = 2.0 ** 36  # so that squares do not overflow

ctypedef struct Job:
    View noisy, guide, means, precisions, target
    bint has_map
    const double* scales  # by channel: the factors on the guide, and then those on its means
    const int64_t* offsets  # (z, y, x)
    Py_ssize_t count, reach
    float most_share, half_count

ctypedef struct Frame:
    float* planes  # three for each channel: the guide, its means, and the noisy values
    Py_ssize_t size, channels
    Py_ssize_t* offsets

ctypedef fused Channels:
    One
    Any


cdef inline void average(
    Channels* _channels, const Job* job, const Frame* frame, Py_ssize_t i, const float* precisions, float* results
) noexcept nogil:
    """Store the total weight of some vectors of voxels, and each channel's weighted difference from the noisy voxel."""
    cdef Py_ssize_t channels = 1 if Channels is One else frame.channels, k, j, c, size = frame.size
    cdef vec sums[MOST_CHANNELS + 1][ABREAST]
    cdef vec distance, step, weight
    cdef const float* own
    cdef const float* other
    for c in range(channels + 1):
        for j in range(ABREAST):
            sums[c][j] = splat(0)
    for k in range(job.count):
        for j in range(ABREAST):
            own = frame.planes + i + j * LANES
            other, distance = own + frame.offsets[k], splat(0)
            for c in range(channels):
                step = load(other + 3 * c * size) - load(own + 3 * c * size)
                distance += step * step
                step = load(other + (3 * c + 1) * size) - load(own + (3 * c + 1) * size)
                distance += step * step
            weight = vmax(splat(1) - distance * load(precisions + j * LANES), splat(0))
            weight *= weight
            weight *= weight
            sums[0][j] += weight
            for c in range(channels):
                sums[c + 1][j] += weight * (load(other + (3 * c + 2) * size) - load(own + (3 * c + 2) * size))
    for c in range(channels + 1):
        for j in range(ABREAST):
            store(results + (c * ABREAST + j) * LANES, sums[c][j])


cdef void average_run(const Job* job, const Frame* frame, Py_ssize_t i, const Tile* run) noexcept nogil:
    """Move a run of the guide's voxels towards their averages, the further the more voxels those hold."""
    cdef float precisions[LONGEST_RUN]
    cdef float results[(MOST_CHANNELS + 1) * LONGEST_RUN]
    cdef double noisy[LONGEST_RUN]
    cdef double guide[LONGEST_RUN]
    cdef Py_ssize_t c, x, length = ABREAST * LANES
    cdef double mean
    for x in range(length):
        precisions[x] = 1
    if job.has_map:
        load_row(&job.precisions, 0, run.z, run.y, run.x, length, Border.NEAREST, precisions)
    if frame.channels == 1:
        average(<One*> NULL, job, frame, i, precisions, results)
    else:
        average(<Any*> NULL, job, frame, i, precisions, results)
    for c in range(frame.channels):
        load_row(&job.noisy, c, run.z, run.y, run.x, run.width, Border.NEAREST, noisy)
        load_row(&job.guide, c, run.z, run.y, run.x, run.width, Border.NEAREST, guide)
        for x in range(run.width):
            mean = noisy[x] + results[(c + 1) * length + x] / results[x] / job.scales[c]
            guide[x] += job.most_share * results[x] / (results[x] + job.half_count) * (mean - guide[x])
        store_row(&job.target, c, run.z, run.y, run.x, run.width, guide)


cdef void average_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t reach = job.reach, length = ABREAST * LANES, c, k, z, y, x
    cdef Tile run, region = Tile(
        0, tile.z - reach, tile.y - reach, tile.x - reach,
        1, tile.depth + 2 * reach, tile.height + 2 * reach, TILE_WIDTH + 2 * reach,
    )
    cdef Py_ssize_t area = region.height * region.width
    cdef const View* views[3]
    cdef Frame frame = Frame(NULL, region.depth * area, job.noisy.channels, NULL)
    frame.planes = <float*> scratch(worker, 3 * frame.channels * frame.size * sizeof(float))
    frame.offsets = <Py_ssize_t*> scratch(worker, job.count * sizeof(Py_ssize_t))
    cdef double* rows = <double*> scratch(worker, 3 * region.width * sizeof(double))
    if worker.out_of_memory:
        return
    for k in range(job.count):
        frame.offsets[k] = job.offsets[3 * k] * area + job.offsets[3 * k + 1] * region.width + job.offsets[3 * k + 2]
    views[0], views[1], views[2] = &job.guide, &job.means, &job.noisy
    for c in range(frame.channels):
        for k in range(3):
            load_normalized(
                views[k], c, &region, Border.SYMMETRIC, job.scales[c + frame.channels * (k == 1)], LARGEST_VALUE,
                frame.planes + (3 * c + k) * frame.size, area, region.width, rows,
            )
    for z in range(tile.depth):
        if interrupted(worker):
            return
        for y in range(tile.height):
            for k in range((tile.width + length - 1) // length):
                x = k * length
                run = Tile(0, tile.z + z, tile.y + y, tile.x + x, 1, 1, 1, min(length, tile.width - x))
                average_run(job, &frame, (z + reach) * area + (y + reach) * region.width + x + reach, &run)


def move_towards_means(noisy, guide, means, target, *, scales, precisions, offsets, most_share, half_count, workers):
    """Fill `target` with the guide, moved towards the weighted mean of the noisy voxels at the `offsets`.

    A weight is (1 - distance * precision) ** 4, or 0 beyond a distance of 1. The distance sums the squared differences
    of the guide and of its `means`, each times its row of `scales`. The offsets must include (0, 0, 0).
    """
    if len(noisy) > MOST_CHANNELS:
        raise ValueError(f"the kernel takes up to {MOST_CHANNELS} channels")
    cdef Job job
    job.noisy, job.guide, job.means, job.target = view_of(noisy), view_of(guide), view_of(means), view_of(target)
    job.has_map = precisions is not None
    if job.has_map:
        job.precisions = view_of(precisions)
    job.scales, job.offsets = <double*> address_of(scales, "float64"), <int64_t*> address_of(offsets, "int64")
    job.count, job.reach, job.most_share, job.half_count = len(offsets), abs(offsets).max(), most_share, half_count
    run_tiles(average_tile, &job, (1, *noisy.shape[1:]), (1, TILE_SIDE, TILE_SIDE, TILE_WIDTH), workers)
