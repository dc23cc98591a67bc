# Finding impulses that have no telltale value.

cdef bint stands_alone(const Canvas* canvas, Py_ssize_t i, double excess) noexcept nogil:
    """Whether an excess over all 8 neighbours dwarfs the steps along the ring of pixels beyond them."""
    cdef Py_ssize_t k, w = canvas.width
    cdef const double* centre = canvas.values + i
    cdef double steps = 0
    for k in range(-2, 2):
        steps += fabs(centre[k - 2 * w] - centre[k + 1 - 2 * w]) + fabs(centre[k + 2 * w] - centre[k + 1 + 2 * w])
        steps += fabs(centre[k * w - 2] - centre[(k + 1) * w - 2]) + fabs(centre[k * w + 2] - centre[(k + 1) * w + 2])
    return excess > LONE_OVER_RING * steps / 16


cdef void flag_lone_pixels(Canvas* canvas, double least_excess) noexcept nogil:
    """Hot and dead pixels: those that lie far outside the range of their neighbours."""
    cdef Py_ssize_t i, w = canvas.width
    cdef const double* v = canvas.values
    cdef float* excess = canvas.work
    cdef double low, high, beyond
    for i in range(canvas.first, canvas.last):
        low = min(v[i - w - 1], v[i - w], v[i - w + 1], v[i - 1], v[i + 1], v[i + w - 1], v[i + w], v[i + w + 1])
        high = max(v[i - w - 1], v[i - w], v[i - w + 1], v[i - 1], v[i + 1], v[i + w - 1], v[i + w], v[i + w + 1])
        beyond = max(v[i] - high, low - v[i])
        excess[i] = <float> (beyond / least_excess if beyond > LONE_OVER_RANGE * (high - low) else 0)
    for i in range(canvas.first, canvas.last):
        if excess[i] > 1 and canvas.changeable[i] and stands_alone(canvas, i, excess[i] * least_excess):
            canvas.states[i] = EMPTY


cdef inline Py_ssize_t count_alike(const Canvas* canvas, const double* pixel, double tolerance) noexcept nogil:
    cdef Py_ssize_t d, count = 0
    for d in range(4):
        count += fabs(pixel[0] - pixel[-canvas.steps[d]]) < tolerance
        count += fabs(pixel[0] - pixel[canvas.steps[d]]) < tolerance
    return count


cdef void flag_by_rank(Canvas* canvas, double tolerance, Py_ssize_t fewest) noexcept nogil:
    """A first guess: pixels with fewer than `fewest` neighbours within `tolerance`."""
    cdef Py_ssize_t i
    for i in range(canvas.first, canvas.last):
        if canvas.changeable[i] and count_alike(canvas, canvas.values + i, tolerance) < fewest:
            canvas.states[i] = EMPTY


cdef void flag_by_odds(Canvas* canvas, const uint8_t* known, const Job* job, float* errors) noexcept nogil:
    """Suspect each pixel that is likelier a random value than its prediction plus a usual error."""
    cdef Py_ssize_t i
    cdef float* sums = errors + canvas.size
    cdef float* counts = errors + 2 * canvas.size
    cdef float usual, ratio, own
    for i in range(canvas.first, canvas.last):
        errors[i] = <float> min(fabs(canvas.seen[i] - predict(canvas, i, DETECTION_STIFFNESS)) * job.scale, 1e3)
        counts[i] = canvas.states[i] == SOUND
        sums[i] = errors[i] * counts[i]
    blur(canvas, sums, sums)
    blur(canvas, counts, counts)
    for i in range(canvas.first, canvas.last):
        own = 4 * (canvas.states[i] == SOUND)  # the centre's weight in blur()
        usual = (max(sums[i] - own * errors[i], 0) + 4 * job.noise) / (counts[i] - own + 4) + ERROR_FLOOR
        # Sound errors follow Student's law with 7 degrees of freedom; impulses are uniform over a range of 1.
        ratio = errors[i] / usual
        ratio = 1 + ratio * ratio / 7
        ratio *= ratio
        if canvas.changeable[i] and not known[i]:
            canvas.states[i] = SUSPECT if job.odds * usual * ratio * ratio > PEAK_DENSITY else SOUND
            # The corners of a drawing are hard to predict, but chance does not give a pixel two twins.
            if canvas.states[i] == SUSPECT and count_alike(canvas, canvas.seen + i, ERROR_FLOOR / job.scale) >= 2:
                canvas.states[i] = SOUND
    for i in range(canvas.first, canvas.last):
        canvas.values[i] = canvas.seen[i] if canvas.states[i] == SOUND and canvas.changeable[i] else canvas.values[i]
