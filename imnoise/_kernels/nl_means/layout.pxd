# The sizes and structures that the parts of NL-means share.

from imnoise._core.scheduler cimport Tile, Worker
from imnoise._core.views cimport View
from imnoise._kernels.common.counts cimport Any, Five, Four, One, Seven, Three

cdef enum:
    BATCH = 11  # offsets weighed before their weights are used
    ABREAST = 4  # vectors summed side by side, to hide latency; the type Four stands for this too
    MIN_BLOCK_ROWS = 9
    LARGEST_PATCH = 101

ctypedef struct Job:
    View source, target
    const double* scales  # per channel
    Py_ssize_t patch_z, patch  # patch radii; patch_z is 0 in 2-D
    Py_ssize_t reach_z, reach_y, reach_x  # window radii
    bint plain, patchwise
    float bias, gain  # weight = 2 ** (gain * min(bias - distance, 0))
    bint has_levels, h_follows_levels
    View levels  # the factor on the noise's variance, for the patch centred on each pixel
    const float* basis  # principal components, each (channel, z, y, x); or NULL
    Py_ssize_t components
    float smoothing  # the outer taps of a blur along y and x, under which patches are compared; or 0
    bint preselect
    float mean_tolerance, variance_ratio

ctypedef struct Frame:  # a tile with its margins
    const Job* job
    Worker* worker
    const Tile* tile
    Tile centres  # the pixels that need weights, relative to the tile
    Tile loaded  # the tile with its margins, relative to the tile
    Py_ssize_t y_step, z_step, plane, origin
    float* values  # a plane per channel
    float* inside  # plain weighting: 1 in the image, 0 outside
    float* levels
    float* means  # preselection: the statistics of each patch
    float* variances
    # A distance is summed over `size` rows and columns of the planes at features + layers[...].
    const float* features
    Py_ssize_t* layers
    Py_ssize_t layer_count, size
    Py_ssize_t block_rows
    float* column_sums
    float* total  # the sum of the weights
    float* best  # the greatest weight; in plain weighting, the least distance
    float* sums  # per channel, the weighted sum and in the end the correction

ctypedef struct Offset:
    Py_ssize_t z, y, x

ctypedef struct Operands:
    const float* a
    const float* b
    const Py_ssize_t* layers
    Py_ssize_t layer_count
    const float* a_inside
    const float* b_inside
    Py_ssize_t depth  # layers per channel

ctypedef struct Squares:  # (a - b)^2
    char unused
ctypedef struct MaskedSquares:  # the same, but 0 if either point is outside the image
    char unused
ctypedef struct Products:  # a * b
    char unused

ctypedef fused Term:
    Squares
    MaskedSquares
    Products

ctypedef fused Layers:
    One
    Three
    Any

ctypedef fused Size:
    Three
    Five
    Seven
    Any

ctypedef struct Batch:  # one side of each pair, for a row of centres
    Py_ssize_t count
    const float* weights[BATCH]
    Py_ssize_t candidates[BATCH]  # relative to the centre

ctypedef fused Count:
    One
    Four
