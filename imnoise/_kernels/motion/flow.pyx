"""Dense optical flow with one shift for each cell of 8x8 pixels, from coarse to fine. A tile is one pair of planes.

At each level of a pyramid:

1. Each cell tries its neighbours' shifts and a few steps, and keeps what fits best (Barnes et al. 2009). That follows
   large motion and finds the borders of objects.
2. The misfit is linearised about each shift, and all the shifts are solved for together under a robust penalty on
   their differences (Bruhn, Weickert and Schnorr 2005). So a cell that shows only noise moves with those around it.

Values are in units of the noise's deviation.
"""

from libc.math cimport fabsf, logf, sqrtf
from libc.stdint cimport uint64_t
from libc.string cimport memset

from imnoise._core.scheduler cimport Tile, Worker, interrupted, run_tiles, scratch
from imnoise._core.views cimport address_of
from imnoise._kernels.common.counts cimport Four
from imnoise._kernels.common.simd cimport load_octet, octet, octet_of, sum_octet
from imnoise._kernels.motion.cell cimport CELL, PADDING, PHASES, Plane, Shift, cells_in, plane_in, read_cell

CELL_SIDE, PLANE_PADDING, TABLE_PHASES = CELL, PADDING, PHASES

cdef enum:
    LINEARISATIONS = 2
    REWEIGHTINGS = 2  # for each linearisation
    SWEEPS = 3  # for each reweighting

# These were chosen for the least error of merged films. Lengths are in pixels of the level.
cdef float SEARCH_PENALTY = 8  # for each pixel by which a shift differs from a neighbour's, in log likelihood
cdef float WIDEST_PENALISED = 3  # A greater difference is the border of an object, and costs no more.
cdef float LEAST_TRIED = 0.3  # A shift that is nearer to the best one is left to the solver.
cdef float SMOOTHNESS = 200  # at the finest level; it halves at each coarser one
cdef float KNEE = 0.04  # Beyond this difference of shifts, the penalty grows as a line and not as a square.
cdef float LEAST_MISFIT = 0.07  # A cell's mean squared misfit counts as at least this.
cdef float SLOPE_FACTOR = 0.6  # A central difference underrates fine detail, so a half would overshoot.
cdef float DAMPING = 0.01  # This holds a cell in place if nothing else does.
cdef float OVER_RELAXATION = 1.4

ctypedef struct Job:
    const uint64_t* addresses  # (frame, level): the padded slices, the reference's first
    Py_ssize_t levels, depth, height, width
    const float* table
    Shift* shifts  # (neighbour, z, row, column)

ctypedef struct Equation:  # the quadratic form of a cell's misfit, and its ties to the cells below and to the right
    float yy, yx, xx, y, x, below, right

ctypedef struct Level:
    Plane reference, other
    Py_ssize_t rows, columns
    const float* table
    Shift* shifts
    Equation* equations


cdef inline float distance(Shift a, Shift b) noexcept nogil:
    return sqrtf((a.y - b.y) * (a.y - b.y) + (a.x - b.x) * (a.x - b.x))


cdef inline void list_neighbours(const Level* level, Py_ssize_t row, Py_ssize_t column, Shift* near) noexcept nogil:
    """List the shifts above, below, left and right. Beyond a border, that is the cell's own."""
    cdef const Shift* own = level.shifts + row * level.columns + column
    near[0], near[1] = own[-level.columns * (row > 0)], own[level.columns * (row + 1 < level.rows)]
    near[2], near[3] = own[-(column > 0)], own[column + 1 < level.columns]


cdef float cost(const Level* level, Py_ssize_t y, Py_ssize_t x, Shift shift, const Shift* near) noexcept nogil:
    cdef octet rows[CELL]
    cdef octet difference, squares = octet_of(0)
    cdef float roughness = 0
    cdef Py_ssize_t j
    read_cell(<Four*> NULL, level.table, &level.other, y, x, shift, rows)
    for j in range(CELL):
        difference = rows[j] - load_octet(level.reference.origin + (y + j) * level.reference.pitch + x)
        squares += difference * difference
    for j in range(4):
        roughness += min(distance(shift, near[j]), WIDEST_PENALISED)
    return CELL * CELL * logf(LEAST_MISFIT + sum_octet(squares) / (CELL * CELL)) + SEARCH_PENALTY * roughness


cdef void search_cell(const Level* level, Py_ssize_t row, Py_ssize_t column, int first_step) noexcept nogil:
    """Try the neighbours' shifts, and then steps along the axes, which halve down to 1."""
    cdef Shift near[4]
    cdef Shift trials[4]
    cdef Shift* best = level.shifts + row * level.columns + column
    cdef float least = 0, trial_cost
    cdef bint has_cost = False
    cdef int k, step = first_step
    list_neighbours(level, row, column, near)
    list_neighbours(level, row, column, trials)
    while True:
        for k in range(4):
            if fabsf(trials[k].y - best.y) + fabsf(trials[k].x - best.x) > LEAST_TRIED:
                if not has_cost:
                    least, has_cost = cost(level, row * CELL, column * CELL, best[0], near), True
                trial_cost = cost(level, row * CELL, column * CELL, trials[k], near)
                if trial_cost < least:
                    least, best[0] = trial_cost, trials[k]
        if not step:
            return
        trials[0], trials[1] = Shift(best.y - step, best.x), Shift(best.y + step, best.x)
        trials[2], trials[3] = Shift(best.y, best.x - step), Shift(best.y, best.x + step)
        step //= 2


cdef void search(const Level* level, int first_step) noexcept nogil:
    """Go forwards and then backwards, so that a good shift spreads both ways."""
    cdef Py_ssize_t row, column
    for row in range(level.rows):
        for column in range(level.columns):
            search_cell(level, row, column, first_step)
    for row in range(level.rows - 1, -1, -1):
        for column in range(level.columns - 1, -1, -1):
            search_cell(level, row, column, 0)


cdef void linearise(const Level* level, Py_ssize_t y, Py_ssize_t x, Shift shift, Equation* equation) noexcept nogil:
    cdef Py_ssize_t j, pitch = level.reference.pitch
    cdef const float* line = level.reference.origin + y * pitch + x
    cdef octet rows[CELL]
    cdef octet down, along, misfit, yy, yx, xx, by_y, by_x, squares
    cdef float weight = 0
    yy = yx = xx = by_y = by_x = squares = octet_of(0)
    read_cell(<Four*> NULL, level.table, &level.other, y, x, shift, rows)
    for j in range(CELL):
        down = octet_of(SLOPE_FACTOR) * (load_octet(line + pitch) - load_octet(line - pitch))
        along = octet_of(SLOPE_FACTOR) * (load_octet(line + 1) - load_octet(line - 1))
        misfit = load_octet(line) - rows[j]
        yy, yx, xx = yy + down * down, yx + down * along, xx + along * along
        by_y, by_x, squares = by_y + down * misfit, by_x + along * misfit, squares + misfit * misfit
        line += pitch
    equation.yy, equation.yx, equation.xx = sum_octet(yy), sum_octet(yx), sum_octet(xx)
    # A cell that has left the picture has no say. The last term keeps a vast edge from overflowing the solver.
    if 0 < y + shift.y + CELL // 2 < level.other.height and 0 < x + shift.x + CELL // 2 < level.other.width:
        weight = 1 / (LEAST_MISFIT + sum_octet(squares) / (CELL * CELL) + 1e-4 * (equation.yy + equation.xx))
    equation.yy, equation.xx = weight * equation.yy + DAMPING, weight * equation.xx + DAMPING
    equation.yx *= weight
    equation.y = weight * sum_octet(by_y) + equation.yy * shift.y + equation.yx * shift.x
    equation.x = weight * sum_octet(by_x) + equation.yx * shift.y + equation.xx * shift.x


cdef inline float tie(Shift a, Shift b, float smoothness) noexcept nogil:
    return smoothness * KNEE / sqrtf(KNEE * KNEE + (a.y - b.y) * (a.y - b.y) + (a.x - b.x) * (a.x - b.x))


cdef void weigh_ties(const Level* level, float smoothness) noexcept nogil:
    cdef Shift near[4]
    cdef Py_ssize_t row, column, i
    for row in range(level.rows):
        for column in range(level.columns):
            i = row * level.columns + column
            list_neighbours(level, row, column, near)
            level.equations[i].below = tie(level.shifts[i], near[1], smoothness) * (row + 1 < level.rows)
            level.equations[i].right = tie(level.shifts[i], near[3], smoothness) * (column + 1 < level.columns)


cdef inline void relax_cell(const Level* level, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    cdef Shift near[4]
    cdef Shift* shift = level.shifts + row * level.columns + column
    cdef const Equation* own = level.equations + row * level.columns + column
    cdef float above = own[-level.columns].below if row else 0, left = (own - 1).right if column else 0
    cdef float ties = (above + own.below) + (left + own.right), yy = own.yy + ties, xx = own.xx + ties, y, x
    cdef float factor = OVER_RELAXATION / (yy * xx - own.yx * own.yx)
    list_neighbours(level, row, column, near)
    y = own.y + above * near[0].y + own.below * near[1].y + left * near[2].y + own.right * near[3].y
    x = own.x + above * near[0].x + own.below * near[1].x + left * near[2].x + own.right * near[3].x
    shift.y += factor * (xx * y - own.yx * x) - OVER_RELAXATION * shift.y
    shift.x += factor * (yy * x - own.yx * y) - OVER_RELAXATION * shift.x


cdef void relax(const Level* level) noexcept nogil:
    """Make a sweep of Gauss and Seidel's method. Like the squares of one colour, half the cells are independent."""
    cdef Py_ssize_t colour, row, pair, first
    for colour in range(2):
        for row in range(level.rows):
            first = (row + colour) & 1
            for pair in range((level.columns - first + 1) // 2):
                relax_cell(level, row, first + 2 * pair)


cdef void solve(const Level* level, float smoothness) noexcept nogil:
    cdef Py_ssize_t row, column, i
    for _ in range(LINEARISATIONS):
        for row in range(level.rows):
            for column in range(level.columns):
                i = row * level.columns + column
                linearise(level, row * CELL, column * CELL, level.shifts[i], level.equations + i)
        for i in range(REWEIGHTINGS * SWEEPS):
            if i % SWEEPS == 0:
                weigh_ties(level, smoothness)
            relax(level)


cdef void enlarge(const Level* level, Py_ssize_t coarse_columns) noexcept nogil:
    """Double the shifts of the level before, in place. Going backwards overwrites none that is still needed."""
    cdef Py_ssize_t row, column
    cdef Shift coarse
    for row in range(level.rows - 1, -1, -1):
        for column in range(level.columns - 1, -1, -1):
            coarse = level.shifts[row // 2 * coarse_columns + column // 2]
            level.shifts[row * level.columns + column] = Shift(2 * coarse.y, 2 * coarse.x)


cdef void follow_tile(const void* shared, const Tile* tile, Worker* worker) noexcept nogil:
    cdef const Job* job = <const Job*> shared
    cdef Py_ssize_t cells = cells_in(job.height) * cells_in(job.width), index, height, width, coarse_columns
    cdef Level level
    level.table, level.shifts, level.columns = job.table, job.shifts + (tile.c * job.depth + tile.z) * cells, 0
    level.equations = <Equation*> scratch(worker, cells * sizeof(Equation))
    if worker.out_of_memory:
        return
    memset(level.shifts, 0, cells * sizeof(Shift))
    for index in range(job.levels - 1, -1, -1):
        if interrupted(worker):
            return
        height, width, coarse_columns = ((job.height - 1) >> index) + 1, ((job.width - 1) >> index) + 1, level.columns
        level.reference = plane_in(<const float*> job.addresses[index], tile.z, height, width)
        level.other = plane_in(<const float*> job.addresses[(tile.c + 1) * job.levels + index], tile.z, height, width)
        level.rows, level.columns = cells_in(height), cells_in(width)
        enlarge(&level, coarse_columns)
        search(&level, 2 if index else 0)
        solve(&level, SMOOTHNESS / (1 << index))


def follow(addresses, shape, table, shifts, workers):
    """Fill `shifts`, which is (neighbour, z, row, column, 2), with where each of the reference's cells has gone.

    `addresses` is (frame, level), with the reference first. Each is that of (z, y, x) float32 slices with their
    padding. `shape` is that of the first level without it, and each further level has half its sides, rounded up.
    `table` has four taps for each phase.
    """
    depth, height, width = shape
    cdef Job job = Job(
        <uint64_t*> address_of(addresses, "uint64"), addresses.shape[1], depth, height, width,
        <float*> address_of(table, "float32"), <Shift*> address_of(shifts, "float32"),
    )
    run_tiles(follow_tile, &job, (len(shifts), depth, 1, 1), (1, 1, 1, 1), workers)
