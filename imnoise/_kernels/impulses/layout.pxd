# The structures that finding and filling share.

from libc.stdint cimport int32_t, uint8_t

from imnoise._core.views cimport View

ctypedef struct Job:
    View source, known, target
    double scale  # 1 / the range of the image
    double low, high
    float noise  # in units of the range
    float odds  # of a random impulse; 0 looks for lone pixels only
    Py_ssize_t margin, sweeps

cdef enum:
    MOST_DIRECTIONS = 5
    RIM = 3  # the outer pixels of a tile's margin, which are read and never changed

cdef enum:
    SOUND = 0  # not an impulse
    SUSPECT = 1  # likely to be a random impulse
    SPOILED = 2  # an impulse that has been given a value
    EMPTY = 3  # spoiled, and not yet given any value
    JUST_FILLED = 4  # in this pass, so that its neighbours do not use it yet

ctypedef struct Canvas:  # a tile with its margins, as flat arrays
    Py_ssize_t width, plane, size
    Py_ssize_t first, last  # the flat range in which every neighbour exists
    Py_ssize_t directions
    Py_ssize_t steps[MOST_DIRECTIONS]
    double* observed
    double* values  # the current estimate
    uint8_t* states
    uint8_t* changeable
    float* weights  # (direction, pixel)
    float* work  # two planes
    int32_t* holes  # the indices of the pixels to fill
    Py_ssize_t hole_count
