# These find the impulses that cannot be recognised by their value.

cdef bint is_isolated(const Canvas* canvas, Py_ssize_t i, double excess) noexcept nogil:
    """Return whether an excess over all 8 neighbours dwarfs the steps along the ring of pixels beyond them."""
    cdef Py_ssize_t k, w = canvas.width
    cdef const double* centre = canvas.values + i
    cdef double steps = 0
    for k in range(-2, 2):
        steps += fabs(centre[k - 2 * w] - centre[k + 1 - 2 * w]) + fabs(centre[k + 2 * w] - centre[k + 1 + 2 * w])
        steps += fabs(centre[k * w - 2] - centre[(k + 1) * w - 2]) + fabs(centre[k * w + 2] - centre[(k + 1) * w + 2])
    return excess > LONE_OVER_RING * steps / 16


cdef void flag_lone_pixels(Canvas* canvas, double least_excess) noexcept nogil:
    """Flag hot and dead pixels, which lie far outside the range of their neighbours."""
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
        if excess[i] > 1 and canvas.changeable[i] and is_isolated(canvas, i, excess[i] * least_excess):
            canvas.states[i] = EMPTY


cdef inline Py_ssize_t count_similar(const Canvas* canvas, const double* pixel, double tolerance) noexcept nogil:
    cdef Py_ssize_t d, count = 0
    for d in range(4):
        count += fabs(pixel[0] - pixel[-canvas.steps[d]]) < tolerance
        count += fabs(pixel[0] - pixel[canvas.steps[d]]) < tolerance
    return count


cdef void flag_by_rank(Canvas* canvas, double tolerance, Py_ssize_t fewest) noexcept nogil:
    """Flag, as a first guess, the pixels with fewer than `fewest` neighbours within `tolerance`."""
    cdef Py_ssize_t i
    for i in range(canvas.first, canvas.last):
        if canvas.changeable[i] and count_similar(canvas, canvas.values + i, tolerance) < fewest:
            canvas.states[i] = EMPTY


cdef void flag_by_odds(Canvas* canvas, const uint8_t* known, const Job* job, float* errors) noexcept nogil:
    """Flag each pixel that is likelier to be a random value than its prediction plus a typical error."""
    cdef Py_ssize_t i
    cdef float* sums = errors + canvas.size
    cdef float* counts = errors + 2 * canvas.size
    cdef float local_error, ratio, centre_weight
    for i in range(canvas.first, canvas.last):
        errors[i] = <float> min(fabs(canvas.observed[i] - predict(canvas, i, DETECTION_STIFFNESS)) * job.scale, 1e3)
        counts[i] = canvas.states[i] == SOUND
        sums[i] = errors[i] * counts[i]
    blur(canvas, sums, sums)
    blur(canvas, counts, counts)
    for i in range(canvas.first, canvas.last):
        centre_weight = 4 * (canvas.states[i] == SOUND)  # as in blur()
        local_error = (
            (max(sums[i] - centre_weight * errors[i], 0) + 4 * job.noise) / (counts[i] - centre_weight + 4)
            + ERROR_FLOOR
        )
        # The errors of sound pixels follow Student's t with 7 degrees of freedom. Impulses are uniform on [0, 1].
        ratio = errors[i] / local_error
        ratio = 1 + ratio * ratio / 7
        ratio *= ratio
        if canvas.changeable[i] and not known[i]:
            canvas.states[i] = SUSPECT if job.odds * local_error * ratio * ratio > PEAK_DENSITY else SOUND
            # The corners of a drawing are hard to predict, but chance does not give a pixel two equal neighbours.
            if canvas.states[i] == SUSPECT and count_similar(canvas, canvas.observed + i, ERROR_FLOOR / job.scale) >= 2:
                canvas.states[i] = SOUND
    for i in range(canvas.first, canvas.last):
        canvas.values[i] = (
            canvas.observed[i] if canvas.states[i] == SOUND and canvas.changeable[i] else canvas.values[i]
        )
