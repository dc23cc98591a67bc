# Shrinks a group's spectrum. Patches that overlap share noise, and correlated noise reaches further
# still, so each coefficient has a variance of its own (Makinen, Azzari and Foi 2020).

cdef float LEAST_VARIANCE = 0.05  # of that in a single patch

ctypedef struct Noise:
    const float* covariances  # (y, x, coefficient): between a coefficient and itself in a patch so far away
    Py_ssize_t reach


cdef void group_variances(const Noise* noise, const Offset* group, Py_ssize_t size, float* variances) noexcept nogil:
    """The variances that go with the result of haar()."""
    cdef Py_ssize_t first, gap = 1, a, b, i, y, x, top, left, count, reach = noise.reach, side = 2 * reach + 1
    cdef const float* own = noise.covariances + (reach * side + reach) * AREA
    cdef Py_ssize_t rows[MOST_PATCHES]
    cdef Py_ssize_t columns[MOST_PATCHES]
    cdef Py_ssize_t near[MOST_PAIRS]
    cdef vec shared[AREA]
    cdef vec mean, least
    for a in range(size):
        rows[a], columns[a] = group[a].y + 1024 * group[a].z, group[a].x  # slices share no noise
        for i in range(AREA // LANES):
            store(variances + a * AREA + i * LANES, load(own + i * LANES))
    while gap < size:
        first = 0
        while first < size:
            count = 0
            for a in range(first, first + gap):
                top, left = rows[a] + reach, columns[a] + reach
                for b in range(first + gap, first + 2 * gap):  # without a branch, which could not be predicted
                    y, x = top - rows[b], left - columns[b]
                    near[count] = y * side + x
                    count += max(<size_t> y, <size_t> x) < <size_t> side
            for i in range(AREA // LANES):
                shared[i] = splat(0)
            for a in range(count):
                for i in range(AREA // LANES):
                    shared[i] += load(noise.covariances + near[a] * AREA + i * LANES)
            for i in range(AREA // LANES):
                a, b = first * AREA + i * LANES, (first + gap) * AREA + i * LANES
                mean = (load(variances + a) + load(variances + b)) * splat(0.5)
                least = load(own + i * LANES) * splat(LEAST_VARIANCE)
                store(variances + a, vmax(mean + shared[i] * splat(1.0 / gap), least))
                store(variances + b, vmax(mean - shared[i] * splat(1.0 / gap), least))
            first += 2 * gap
        gap *= 2


cdef float shrink(
    float* spectrum, const float* pilot, const float* variances, Py_ssize_t size, float strength
) noexcept nogil:
    """Hard thresholding or, with a pilot, Wiener's gain. Returns the noise that is left.

    `strength` multiplies the variances. The group's mean stays, so that an offset changes nothing.
    """
    cdef Py_ssize_t k, i
    cdef float mean = spectrum[0]
    cdef vec value, variance, power, gain, left = splat(0), factor = splat(strength)
    spectrum[0] = 0
    for k in range(size * AREA // LANES):
        i = k * LANES
        value, variance = load(spectrum + i), load(variances + i)
        if pilot:
            power = load(pilot + i) * load(pilot + i) + splat(1e-12)  # which keeps gain * gain from being subnormal
            gain = power / (power + factor * variance)
        else:
            gain = if_less(factor * variance, value * value, splat(1), splat(0))
        store(spectrum + i, value * gain)
        left += gain * gain * variance
    spectrum[0] = mean
    return sum_lanes(left) + variances[0]
