"""Moments of 16x16 patches, from which the noise estimator's features are made.

Each lane of a vector holds one patch, so every formula reads as it would for a single patch. `survey` finds the
brightness and the roughness of each. The caller works out from those how to scale it, and `describe` does the rest.
"""

from libc.string cimport memcpy, memset

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, address_of, load_row, view_of
from imnoise._kernels.common.simd cimport LANES, if_less, reciprocal_root, splat, store, vec, vmax, vmin

cdef enum:
    SIDE = 16
    HALF = 8
    AREA = SIDE * SIDE
    TILE = 4  # A patch is divided into squares of this side.
    TILES = AREA // (TILE * TILE)
    COLOURS = 3

cdef enum:  # the ways of dividing the frequencies into bands
    DIRECTION, NARROW_RING, RING, THIRD

ctypedef struct Job:
    View patches  # (channel, patch, 1, AREA)
    const double* factors  # by patch
    const double* ends  # the least and the greatest value of each channel
    const float* cosines  # (frequency, sample)
    const long long* bands  # (division, coefficient)
    const float* shares  # (division, coefficient): 1 over the size of the band
    float least_power
    float* table  # (moment, patch)
    Py_ssize_t pitch

ctypedef struct Batch:
    vec values[COLOURS][AREA]
    vec coefficients[COLOURS][AREA]
    vec luma[AREA]
    vec spare[AREA]

# Each of these dictionaries gives the names and shapes of the rows of a table, in the order of the structs beside it.
SURVEY = {"tile_means": (COLOURS, TILES), "by_third": (COLOURS, 4), "counts": (3, COLOURS)}

ctypedef struct Survey:
    vec tile_means[COLOURS][TILES]  # less the first pixel
    vec by_third[COLOURS][4]
    vec counts[3][COLOURS]  # of pixels at the least value, at the greatest, and equal to the one before

SPECTRA = {
    "by_direction": (25,), "by_narrow_ring": (COLOURS, 10), "by_ring": (COLOURS, 6), "by_third": (COLOURS, 4),
    "products": (COLOURS, 4), "sparseness": (4,),
}

ctypedef struct Spectra:
    vec by_direction[25]  # of the channels' mean
    vec by_narrow_ring[COLOURS][10]  # of that mean, and of the two opponent colours
    vec by_ring[COLOURS][6]
    vec by_third[COLOURS][4]
    vec products[COLOURS][4]  # of the channels 0 and 1, 0 and 2, 1 and 2, by third
    vec sparseness[4]  # the mean square of the power over that of its narrow ring, by third

SHAPES = {
    "fine_by_tile": (COLOURS, TILES), "fine_moments": (COLOURS, 2), "standard_by_tile": (TILES,),
    "standard_moments": (2,), "quartiles": (5,), "ties": (), "steps": (2, SIDE - 1), "slopes": (3,),
}

ctypedef struct Shapes:
    vec fine_by_tile[COLOURS][TILES]  # the power of what a blur removes
    vec fine_moments[COLOURS][2]  # its third and fourth
    # The rest are of the channels' mean. For the next four it is first brought to a variance of 1.
    vec standard_by_tile[TILES]
    vec standard_moments[2]
    vec quartiles[5]  # from the least value to the greatest
    vec ties  # the number of values that equal the next greater one
    vec steps[2][SIDE - 1]  # the sums of squared differences between rows, and between columns
    vec slopes[3]  # the structure tensor: yy, xx and yx

DESCRIPTION = SPECTRA | SHAPES

ctypedef struct Description:
    Spectra spectra
    Shapes shapes

include "patch_lines.pxi"
include "patch_spectra.pxi"
include "patch_shapes.pxi"


cdef void count_equals(const double* row, const double* ends, float* counts) noexcept nogil:
    cdef Py_ssize_t at_least = 0, at_greatest = 0, repeats = row[0] == row[AREA - 1], i
    for i in range(AREA):
        at_least += row[i] == ends[0]
        at_greatest += row[i] == ends[1]
    for i in range(1, AREA):
        repeats += row[i] == row[i - 1]
    counts[0], counts[COLOURS * LANES], counts[2 * COLOURS * LANES] = at_least, at_greatest, repeats


cdef void load_patches(const Job* job, Py_ssize_t c, Py_ssize_t first, vec* values, vec* counts) noexcept nogil:
    """Take off each first pixel before the precision drops, so that a large offset costs nothing."""
    cdef double row[AREA]
    cdef double factor
    cdef Py_ssize_t lane, patch, i
    for lane in range(LANES):
        patch = min(first + lane, job.patches.depth - 1)
        load_row(&job.patches, c, patch, 0, 0, AREA, Border.NEAREST, row)
        factor = job.factors[patch]
        for i in range(AREA):
            (<float*> values)[i * LANES + lane] = (row[i] - row[0]) * factor
        if counts:
            count_equals(row, job.ends + 2 * c, <float*> counts + lane)


cdef void store_moments(const Job* job, Py_ssize_t first, const vec* moments, size_t size) noexcept nogil:
    cdef size_t row
    for row in range(size // sizeof(vec)):
        store(job.table + row * job.pitch + first, moments[row])


cdef void survey_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Batch* batch = <Batch*> scratch(worker, sizeof(Batch))
    cdef Survey survey
    cdef Py_ssize_t c, i
    if worker.out_of_memory:
        return
    memset(&survey, 0, sizeof(survey))
    for c in range(job.patches.channels):
        load_patches(job, c, tile.x, batch.luma, &survey.counts[0][c])
        average_tiles(batch.luma, survey.tile_means[c])
        centre(batch.luma)
        transform(batch.luma, batch.spare, job.cosines)
        for i in range(AREA):
            add_to_band(job, THIRD, i, batch.spare[i] * batch.spare[i], survey.by_third[c])
    store_moments(job, tile.x, <vec*> &survey, sizeof(survey))


cdef void describe_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Batch* batch = <Batch*> scratch(worker, sizeof(Batch))
    cdef Description description
    cdef Py_ssize_t c
    if worker.out_of_memory:
        return
    memset(&description, 0, sizeof(description))
    for c in range(job.patches.channels):
        load_patches(job, c, tile.x, batch.values[c], NULL)
        centre(batch.values[c])
        transform(batch.values[c], batch.coefficients[c], job.cosines)
    measure_spectra(job, batch, &description.spectra)
    measure_shapes(job, batch, &description.shapes)
    store_moments(job, tile.x, <vec*> &description, sizeof(description))


cdef Job job_for(patches, factors, ends, cosines, bands, shares, least_power, table) except *:
    return Job(
        view_of(patches), <double*> address_of(factors, "float64"), <double*> address_of(ends, "float64"),
        <float*> address_of(cosines, "float32"), <long long*> address_of(bands, "int64"),
        <float*> address_of(shares, "float32"), least_power, <float*> address_of(table, "float32"), table.shape[1],
    )


PATCHES_AT_ONCE = LANES  # A table's width must be a multiple of this.


def survey(patches, factors, ends, cosines, bands, shares, table):
    """Fill `table` with the SURVEY of the patches, each multiplied by its factor."""
    cdef Job job = job_for(patches, factors, ends, cosines, bands, shares, 0, table)
    run_tiles(survey_tile, &job, (1, 1, 1, len(factors)), (1, 1, 1, LANES), 1)


def describe(patches, factors, least_power, cosines, bands, shares, table):
    """Fill `table` with their DESCRIPTION. `least_power` is what counts as none, once they are multiplied."""
    cdef Job job = job_for(patches, factors, None, cosines, bands, shares, least_power, table)
    run_tiles(describe_tile, &job, (1, 1, 1, len(factors)), (1, 1, 1, LANES), 1)
