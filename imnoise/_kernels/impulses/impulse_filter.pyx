"""The detection and filling of impulses in one channel, tile by tile.

1. Load a tile and its margins, and give the pixels known to be spoiled the mean of their neighbours.
2. Find the other impulses: random ones in rounds of predicting and testing, or else lone ones (detect.pxi).
3. Fill them all, in rounds of weighing directions and interpolating along them (fill.pxi).
"""

from libc.math cimport fabs
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy, memset

from imnoise._core.scheduler cimport Tile, Worker, run_tiles, scratch
from imnoise._core.views cimport Border, load_row, store_row, view_of
from imnoise._kernels.impulses.layout cimport (
    EMPTY, JUST_FILLED, RIM, SOUND, SPOILED, SUSPECT, Canvas, Job,
)

# Differences between pixels are in units of the image's range.
# A lone pixel's excess over its neighbours must pass all three: a multiple of their range, a multiple of the mean step
# along the ring beyond them, and a fixed amount.
cdef double LONE_OVER_RANGE = 1.5, LONE_OVER_RING = 4.5, LEAST_LONE_EXCESS = 0.06
# The stiffnesses are those of predict(). FIRST_GUESS is the tolerance of flag_by_rank() when there is no noise.
cdef double STIFFNESS = 0.28, DETECTION_STIFFNESS = 0.08, FIRST_GUESS = 0.1
# The floors are added to the local error and to the roughness, which are divided by. PEAK_DENSITY scales the
# density of sound pixels' errors in flag_by_odds().
cdef float ERROR_FLOOR = 0.004, ROUGHNESS_FLOOR = 0.1, PEAK_DENSITY = 0.3
cdef int FILL_ROUNDS = 4, DETECTION_ROUNDS = 6

include "detect.pxi"
include "fill.pxi"


cdef void load_canvas(Canvas* canvas, const Job* job, const Tile* box, uint8_t* known) noexcept nogil:
    cdef Py_ssize_t z, y, x, start, rim_z = 2 * (box.depth > 1)
    cdef bint inner
    for z in range(box.depth):
        for y in range(box.height):
            start = z * canvas.plane + y * canvas.width
            load_row(&job.source, 0, box.z + z, box.y + y, box.x, box.width, Border.MIRROR, canvas.observed + start)
            load_row(&job.known, 0, box.z + z, box.y + y, box.x, box.width, Border.MIRROR, canvas.work)
            inner = rim_z <= z < box.depth - rim_z and RIM <= y < box.height - RIM
            for x in range(box.width):
                known[start + x] = canvas.work[x] != 0
                canvas.changeable[start + x] = inner & (RIM <= x) & (x < box.width - RIM)
    memcpy(canvas.values, canvas.observed, canvas.size * sizeof(double))
    memset(canvas.work, 0, 2 * canvas.size * sizeof(float))
    for x in range(canvas.size):
        canvas.states[x] = EMPTY * known[x]


cdef void fill(Canvas* canvas, const Job* job, Py_ssize_t rounds) noexcept nogil:
    cdef Py_ssize_t _round
    list_holes(canvas)
    fill_roughly(canvas)
    if not canvas.hole_count:
        return
    for _round in range(rounds):
        weigh_directions(canvas, job.scale, ROUGHNESS_FLOOR + 64 * job.noise)
        relax(canvas, job.sweeps, STIFFNESS)


cdef void clean_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t margin = job.margin, margin_z = 5 * (job.source.depth > 1), z, y, x, start, _round
    cdef Tile box = Tile(
        0, tile.z - margin_z, tile.y - margin, tile.x - margin,
        1, tile.depth + 2 * margin_z, tile.height + 2 * margin, tile.width + 2 * margin,
    )
    cdef Canvas canvas
    canvas.width, canvas.plane = box.width, box.height * box.width
    canvas.size = box.depth * canvas.plane
    canvas.directions = 5 if margin_z else 4
    canvas.steps[0], canvas.steps[1], canvas.steps[2] = 1, box.width - 1, box.width
    canvas.steps[3], canvas.steps[4] = box.width + 1, canvas.plane
    canvas.first = 2 * canvas.steps[canvas.directions - 1]
    canvas.last = canvas.size - canvas.first
    canvas.observed = <double*> scratch(worker, canvas.size * sizeof(double))
    canvas.values = <double*> scratch(worker, canvas.size * sizeof(double))
    canvas.states = <uint8_t*> scratch(worker, canvas.size)
    canvas.changeable = <uint8_t*> scratch(worker, canvas.size)
    canvas.weights = <float*> scratch(worker, canvas.directions * canvas.size * sizeof(float))
    canvas.work = <float*> scratch(worker, 2 * canvas.size * sizeof(float))
    canvas.holes = <int32_t*> scratch(worker, canvas.size * sizeof(int32_t))
    cdef uint8_t* known = <uint8_t*> scratch(worker, canvas.size)
    cdef float* errors = <float*> scratch(worker, 3 * canvas.size * sizeof(float) if job.odds else 0)
    if worker.out_of_memory:
        return

    load_canvas(&canvas, job, &box, known)
    fill(&canvas, job, 0)
    if job.odds:
        flag_by_rank(&canvas, (FIRST_GUESS + 2 * job.noise) / job.scale, 2 if job.odds < 1 else 3)
        fill(&canvas, job, 0)
        for _round in range(DETECTION_ROUNDS):
            memset(errors, 0, 3 * canvas.size * sizeof(float))
            weigh_directions(&canvas, job.scale, ROUGHNESS_FLOOR + 64 * job.noise)
            relax(&canvas, job.sweeps, STIFFNESS)
            flag_by_odds(&canvas, known, job, errors)
            list_holes(&canvas)
            relax(&canvas, 1, STIFFNESS)
    else:
        flag_lone_pixels(&canvas, LEAST_LONE_EXCESS / job.scale)
    fill(&canvas, job, FILL_ROUNDS)

    for x in range(canvas.hole_count):
        canvas.observed[canvas.holes[x]] = min(max(canvas.values[canvas.holes[x]], job.low), job.high)
    for z in range(tile.depth):
        for y in range(tile.height):
            start = (z + margin_z) * canvas.plane + (y + margin) * canvas.width + margin
            store_row(&job.target, 0, tile.z + z, tile.y + y, tile.x, tile.width, canvas.observed + start)


def clean(source, known, target, *, span, limits, noise, amount, margin, sweeps, tile, workers):
    """Fill the pixels that `known` marks and those found here, of which a share `amount` is expected."""
    cdef Job job = Job(
        view_of(source), view_of(known), view_of(target), 1 / span, limits[0], limits[1], noise / span,
        amount / (1 - amount), margin, sweeps,
    )
    run_tiles(clean_tile, &job, source.shape, (1, *tile), workers)
