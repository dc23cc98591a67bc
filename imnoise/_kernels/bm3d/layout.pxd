# The sizes and structures that the parts of BM3D share.

from libc.stdint cimport int16_t, int32_t

from imnoise._core.scheduler cimport Tile
from imnoise._core.views cimport View

cdef enum:
    SIDE = 8  # of a patch
    AREA = 64
    STEP = 4  # between reference patches, and the side of a cell
    MOST_PATCHES = 32  # in a group
    MOST_GRIDS = 4
    SORTED = 8  # keys that are ranked at a time
    WHOLE = 64  # a correlation of 1, as an integer; those of all the pairs in a group then sum within 16 bits
    RUN = 4  # offsets come in runs down a column, which share the rows that they read
    BATCH_RUNS = 8  # runs that are measured on one row of cells while it is in the cache
    BATCH = BATCH_RUNS * RUN
    BLOCK_ROWS = 17  # rows of references that are matched together
    BLOCK_COLUMNS = 31
    CELL_PITCH = 32  # a row of cells is one longer than a row of references

ctypedef struct Offset:
    int32_t z, y, x

ctypedef struct Search:
    const Offset* offsets
    const float* penalties  # added to the distance of each offset
    Py_ssize_t count
    Py_ssize_t keep  # matches per reference, apart from itself

ctypedef struct Guide:  # the plane on which patches are matched, as (slice, row, x % 4, x // 4)
    float* values
    Py_ssize_t depth, z_step, y_step, phase_step

ctypedef struct References:
    Py_ssize_t z, y, x  # the corner of the first
    Py_ssize_t rows, columns

ctypedef struct Matcher:
    float reference_pixels[(BLOCK_ROWS + 1) * CELL_PITCH * STEP * STEP]  # (row, vector of cells, y, x, lane)
    float cells[3 * BATCH * CELL_PITCH]  # (row % 2, offset, cell), and room to read past the last
    float levels[BLOCK_ROWS * CELL_PITCH]  # (row, reference): the factor on its penalties
    float rankings[BLOCK_ROWS * CELL_PITCH * MOST_PATCHES]  # (row, vector of references, rank, lane)

ctypedef struct Cosines:  # the DCT
    char unused
ctypedef struct Wavelets:  # three periodic levels of bior1.5
    char unused

ctypedef fused Basis:
    Cosines
    Wavelets

ctypedef struct Threshold:
    char unused
ctypedef struct Wiener:
    char unused

ctypedef fused Rule:
    Threshold
    Wiener

ctypedef struct Noise:
    const float* variances  # (channel, coefficient), in one patch
    # (channel, slot, coefficient): the correlation of a coefficient with itself in another patch. Slots run
    # through (|y|, |x|), then through them again if y * x < 0 makes a difference. The last one holds zeros.
    const int16_t* correlations
    Py_ssize_t channels, reach, slots

ctypedef struct Job:
    View source, pilot, target  # the first stage writes the pilot, as a correction, and the second reads it
    bint is_final, has_levels
    View levels  # the factor on the variances, for the patch centred on each pixel
    const double* scales
    const float* matrix  # orthonormal, across channels
    Noise noise  # later channels share its last; the variances include the stage's strength
    Search search
    Py_ssize_t reach_z, reach
    float farthest
    Py_ssize_t grid_count
    Offset grids[MOST_GRIDS]  # how far each grid of references is shifted
    const float* inverse_scales
    float taper[SIDE]
    float window[AREA]

ctypedef struct Frame:  # a tile with its margins
    Tile box  # in the image
    Py_ssize_t channels, margin, y_step, z_step, plane
    float* noisy
    float* pilot  # or NULL
    float* levels  # or NULL
    float* sums  # of the weighted estimates
    float* corner_weights  # the weight of each patch, at its corner
    float* rows  # one per channel, and two more
    double* wide_rows
    Guide guide

ctypedef struct Spectra:
    float noisy[MOST_PATCHES * AREA]
    float pilot[MOST_PATCHES * AREA]
    float variances[MOST_PATCHES * AREA]
    int32_t slots[MOST_PATCHES * MOST_PATCHES]
