"""Shrinkage of wavelet coefficients: by a threshold, or by the energy around each.

A threshold's rule is applied row by row. For Wiener's gain, a tile of the guide is squared and summed over a
window, across slices, down columns and along rows, which gives the signal's energy at each coefficient.
"""

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, View, load_row, real, store_row, view_of

cdef enum:
    HARD, SOFT, GARROTE

RULES = {"hard": HARD, "soft": SOFT, "garrote": GARROTE}

ctypedef struct Job:
    View source, guide, target
    int rule
    double threshold, gain
    double scale, noise_in_guide  # local Wiener: 1 / sigma, and the guide's noise in units of sigma^2
    Py_ssize_t radius_z, radius_y, radius_x
    Border border


cdef void threshold_tile(real* _type, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef real* row = <real*> scratch(worker, tile.width * sizeof(real))
    cdef real limit = <real> job.threshold, gain = <real> job.gain, value, clipped
    cdef Py_ssize_t y, x
    if worker.out_of_memory:
        return
    for y in range(tile.y, tile.y + tile.height):
        load_row(&job.source, tile.c, tile.z, y, tile.x, tile.width, Border.WRAP, row)
        for x in range(tile.width):
            value = row[x]
            clipped = min(max(value, -limit), limit)
            if job.rule == SOFT:
                row[x] = (value - clipped) * gain
            elif job.rule == HARD:
                row[x] = value if value != clipped else 0
            else:
                row[x] = value - limit * (limit / value) if value != clipped else 0
        store_row(&job.target, tile.c, tile.z, y, tile.x, tile.width, row)


cdef void wiener_tile(real* _type, const Job* job, const Tile* tile, Worker* worker) noexcept nogil:
    cdef Py_ssize_t width = tile.width + 2 * job.radius_x, height = tile.height + 2 * job.radius_y, z, y, x, k
    cdef real* squares = <real*> scratch(worker, height * width * sizeof(real))
    cdef real* row = <real*> scratch(worker, width * sizeof(real))
    cdef real* energy = <real*> scratch(worker, tile.width * sizeof(real))
    cdef real scale = <real> job.scale, noise = <real> job.noise_in_guide, one = 1, zero = 0
    cdef real share = one / ((2 * job.radius_z + 1) * (2 * job.radius_y + 1) * (2 * job.radius_x + 1))
    cdef Py_ssize_t top = tile.y - job.radius_y
    cdef real* line
    if worker.out_of_memory:
        return
    for y in range(height):
        line = squares + y * width
        for z in range(-job.radius_z, job.radius_z + 1):
            load_row(&job.guide, tile.c, tile.z + z, top + y, tile.x - job.radius_x, width, job.border, row)
            for x in range(width):
                line[x] = (line[x] if z > -job.radius_z else zero) + (row[x] * scale) * (row[x] * scale)
    for y in range(tile.height):
        line = squares + y * width  # no later row needs this one, so the column sums can take its place
        for k in range(1, 2 * job.radius_y + 1):
            for x in range(width):
                line[x] += line[k * width + x]
        for x in range(tile.width):
            energy[x] = line[x]
        for k in range(1, 2 * job.radius_x + 1):
            for x in range(tile.width):
                energy[x] += line[x + k]
        load_row(&job.source, tile.c, tile.z, tile.y + y, tile.x, tile.width, Border.WRAP, row)
        for x in range(tile.width):
            row[x] -= row[x] / (max(energy[x] * share - noise, zero) + one)
        store_row(&job.target, tile.c, tile.z, tile.y + y, tile.x, tile.width, row)


cdef void threshold_floats(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    threshold_tile(<float*> NULL, <const Job*> job, tile, worker)

cdef void threshold_doubles(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    threshold_tile(<double*> NULL, <const Job*> job, tile, worker)

cdef void wiener_floats(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    wiener_tile(<float*> NULL, <const Job*> job, tile, worker)

cdef void wiener_doubles(const void* job, const Tile* tile, Worker* worker) noexcept nogil:
    wiener_tile(<double*> NULL, <const Job*> job, tile, worker)


def threshold(source, target, rule, value, gain, workers):
    """Apply a rule; `gain` multiplies the soft one. `target` may be `source`."""
    cdef Job job
    job.source, job.target = view_of(source), view_of(target)
    job.rule, job.threshold, job.gain = RULES[rule], value, gain
    run_tiles(
        threshold_floats if target.itemsize == 4 else threshold_doubles, &job, source.shape, (1, 1, 64, 2048), workers
    )


def local_wiener(source, guide, target, scale, noise_in_guide, radii, periodic, workers):
    """Set `target` to source * s / (s + 1), where s is the local mean of (guide * scale)^2, less its noise."""
    cdef Job job
    job.source, job.guide, job.target = view_of(source), view_of(guide), view_of(target)
    job.scale, job.noise_in_guide = scale, noise_in_guide
    job.radius_z, job.radius_y, job.radius_x = radii
    job.border = Border.WRAP if periodic else Border.SYMMETRIC
    run_tiles(wiener_floats if target.itemsize == 4 else wiener_doubles, &job, source.shape, (1, 1, 48, 768), workers)
