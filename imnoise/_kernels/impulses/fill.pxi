# Impulses are filled along edges. Each takes the value that gives the picture the least curvature,
# and a direction counts for more the less the picture curves along it nearby.


cdef void list_holes(Canvas* canvas) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range(canvas.first, canvas.last):
        canvas.holes[count] = <int32_t> i
        count += (canvas.states[i] != SOUND) & canvas.changeable[i]
    canvas.hole_count = count


cdef void fill_roughly(Canvas* canvas) noexcept nogil:
    """Give each empty pixel the mean of the neighbours that have values, from the rim of a gap inwards."""
    cdef Py_ssize_t hole, i, d, j, side, count, filled = 1
    cdef double total
    while filled:
        filled = 0
        for hole in range(canvas.hole_count):
            i = canvas.holes[hole]
            if canvas.states[i] == EMPTY:
                total, count = 0, 0
                for d in range(canvas.directions):
                    for side in range(2):
                        j = i + (2 * side - 1) * canvas.steps[d]
                        count += canvas.states[j] < EMPTY
                        total += canvas.values[j] * (canvas.states[j] < EMPTY)
                if count:
                    canvas.values[i] = total / count
                    canvas.states[i] = JUST_FILLED
                    filled += 1
        for hole in range(canvas.hole_count):
            i = canvas.holes[hole]
            canvas.states[i] = SPOILED if canvas.states[i] == JUST_FILLED else canvas.states[i]


cdef void blur(const Canvas* canvas, float* values, float* result) noexcept nogil:
    """Sum over 5x5 windows, with weights that total 64. `result` may be `values`."""
    cdef Py_ssize_t i, w = canvas.width
    cdef float* rows = canvas.work + canvas.size
    for i in range(2, canvas.size - 2):
        rows[i] = values[i - 2] + values[i + 2] + 2 * (values[i - 1] + values[i] + values[i + 1])
    for i in range(2 * w + 2, canvas.size - 2 * w - 2):
        result[i] = rows[i - 2 * w] + rows[i + 2 * w] + 2 * (rows[i - w] + rows[i] + rows[i + w])


cdef void weigh_directions(Canvas* canvas, double scale, float floor) noexcept nogil:
    cdef Py_ssize_t d, i, step, start = canvas.steps[canvas.directions - 1]
    cdef const double* values = canvas.values
    cdef float* weights
    cdef float roughness
    for d in range(canvas.directions):
        step, weights = canvas.steps[d], canvas.weights + d * canvas.size
        for i in range(start, canvas.size - start):
            canvas.work[i] = <float> min(fabs(values[i - step] - 2 * values[i] + values[i + step]) * scale, 1e6)
        blur(canvas, canvas.work, weights)
        for i in range(canvas.first, canvas.last):
            roughness = weights[i] + floor
            weights[i] = 1 / (roughness * roughness * roughness)


cdef inline double predict(const Canvas* canvas, Py_ssize_t i, double stiffness) noexcept nogil:
    """Interpolate a pixel along each direction: linearly for a stiffness of 0, and by cubics for one of 1/3."""
    cdef Py_ssize_t d, step
    cdef const double* centre = canvas.values + i
    cdef double near, weight, total = 0, weights = 0
    for d in range(canvas.directions):
        step, weight = canvas.steps[d], canvas.weights[d * canvas.size + i]
        near = centre[-step] + centre[step]
        total += weight * (near + stiffness * (near - centre[-2 * step] - centre[2 * step]))
        weights += weight
    return total / (2 * weights)


cdef void relax(Canvas* canvas, Py_ssize_t sweeps, double stiffness) noexcept nogil:
    cdef Py_ssize_t _sweep, hole, i
    for _sweep in range(sweeps):
        for hole in range(canvas.hole_count):
            i = canvas.holes[hole]
            canvas.values[i] = predict(canvas, i, stiffness)
