# The sizes and structures that the parts of the network share. Positions are in cells of their level: a cell of
# level 0 is 2x2 pixels, and each further level doubles its side.

from imnoise._core.scheduler cimport Tile
from imnoise._core.views cimport View
from imnoise._kernels.common.counts cimport One, Two
from imnoise._kernels.common.simd cimport vec

cdef enum:
    MOST_LAYERS = 48
    MOST_RINGS = 32
    BATCH = 24  # Winograd tiles that are transformed before they are multiplied
    RUN = 3  # tiles side by side, whose cells fill the rows of a product
    SLACK = 32  # cells past the end of a row, where whole tiles and whole products may write
    SMOOTHING_REACH = 7  # cells over which the three smoothings that make the input's bands reach

cdef extern from *:
    const Py_ssize_t PRODUCT_ROWS "(LANES == 16 ? 12 : 6)"  # AVX-512 has 32 registers, and the others 16

cdef enum:  # what a layer does with its source, and then with the result
    PACK  # makes the input planes of the pixels, and stores their product with a matrix
    CONVOLVE  # convolves, and stores
    RECTIFY  # convolves by 3x3, adds a bias, and stores what is positive
    ADD  # convolves by 3x3, and adds to the target
    BLOCK  # rectifies, multiplies by a second matrix, adds the source, and stores
    DOWN  # maps each 2x2 cells to one of the next level, and stores
    UP  # maps each cell to 2x2 of the level before, and adds to the target
    UNPACK  # corrects the pixels

ctypedef fused Vectors:
    One
    Two

ctypedef struct Sums:  # one row of a block of a product
    vec first, second

ctypedef struct Product:  # result = left @ right + addend, with the rows rounded up to PRODUCT_ROWS
    const float* left
    Py_ssize_t rows, inner
    const float* right
    Py_ssize_t outer
    float* result
    const float* addend  # may be the result itself, or NULL

ctypedef struct Layer:
    int kind, level, source, target  # the last two are rings
    Py_ssize_t lag  # rows by which it trails the band
    Py_ssize_t margin  # cells beyond the tile that later layers need of it
    const float* weights
    const float* second  # a block's 1x1 convolution
    const float* bias
    bint is_pointwise  # whether it convolves by 1x1, and not by 3x3

ctypedef struct Ring:  # the latest rows of a feature map, as (row, cell, channel)
    Py_ssize_t level, channels, rows, margin
    Py_ssize_t left, pitch  # the first column, and the floats in a row
    float* values

ctypedef struct Job:
    View source, pilot, levels, target
    bint has_pilot, has_levels
    const double* scales
    const float* matrix  # orthonormal, across channels
    Py_ssize_t height, width  # of level 0, once the image is mirrored out to whole cells of the last level
    Py_ssize_t band  # rows of level 0
    Py_ssize_t layer_count, ring_count
    Layer layers[MOST_LAYERS]
    Ring rings[MOST_RINGS]

ctypedef struct Span:  # a rectangle, which excludes its bottom and right
    Py_ssize_t top, bottom, left, right

ctypedef struct Frame:
    const Job* job
    const Tile* tile
    Ring rings[MOST_RINGS]
    float* zeros  # a row outside the image
    float* discard  # a row that nothing needs
    float* points  # (point, tile, channel) of a batch in Winograd's domain
    float* hidden  # (row, cell, channel) of a run of tiles, between a block's two convolutions
    float* planes  # (plane, cell) of a row of the input
    Span loaded  # the cells whose pixels are loaded
    Py_ssize_t width, area  # of the loaded cells
    float* pixels  # (channel, y, x), in the opponent space and in units of the noise
    float* smooth  # (channel, smoothing, cell)
    float* deviations  # of the noise in each cell
    float* energies  # the sum of the squares of its bands
    float* rows
    double* wide_rows
