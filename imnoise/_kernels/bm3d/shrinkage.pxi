# A group is transformed across its patches by Haar's transform, and then shrunk. The sum of two halves is kept in the
# first patch of the first half, and their difference in that of the second. Neither is normalised until it is shrunk.


cdef inline vec shrunk(Rule* _rule, vec value, vec pilot, vec variance, vec scale, vec* noise_left) noexcept nogil:
    cdef vec gain
    if Rule is Threshold:
        scale = if_less(variance, value * value, scale, splat(0))
        noise_left[0] += scale * variance
    else:
        # In this form the reciprocal's error is relative to what is taken away, not to the signal.
        gain = splat(1) - variance * rough_reciprocal(pilot * pilot + variance)
        scale *= gain
        noise_left[0] += scale * (gain * variance)
    return value * scale


cdef inline vec haar_step(float* first, float* second) noexcept nogil:
    cdef vec a = load(first), b = load(second)
    store(first, a + b)
    return a - b


cdef float shrink(
    Rule* rule, float* spectrum, float* pilot, const float* variances, Py_ssize_t size, const float* scales
) noexcept nogil:
    """Shrink in place, and return the noise that is left. The group's mean stays, so an offset changes nothing.

    `scales` (level, coefficient) has the factors that the inverse transforms need, for sums of 2**level patches.
    """
    cdef Py_ssize_t gap = 1, first, i, a, b
    cdef vec value, pilot_value = splat(0), noise_left = splat(0)
    while gap < size:
        scales += AREA
        first = 0
        while first < size:
            for i in range(AREA // LANES):
                a, b = first * AREA + i * LANES, (first + gap) * AREA + i * LANES
                value = haar_step(spectrum + a, spectrum + b)
                if Rule is Wiener:
                    pilot_value = haar_step(pilot + a, pilot + b)
                store(
                    spectrum + b,
                    shrunk(rule, value, pilot_value, load(variances + b), load(scales + i * LANES), &noise_left)
                )
            first += 2 * gap
        gap *= 2

    cdef float mean = spectrum[0] * scales[0]
    spectrum[0] = pilot[0] = 0
    for i in range(AREA // LANES):
        a = i * LANES
        value, pilot_value = load(spectrum + a), load(pilot + a)
        store(spectrum + a, shrunk(rule, value, pilot_value, load(variances + a), load(scales + a), &noise_left))
    spectrum[0] = mean
    return sum_lanes(noise_left) + variances[0] * scales[0]


cdef void inverse_haar(float* spectrum, Py_ssize_t size) noexcept nogil:
    """Undo Haar's transform across the patches, in place."""
    cdef Py_ssize_t gap = size // 2, i
    cdef float* first
    while gap:
        first = spectrum
        while first < spectrum + size * AREA:
            for i in range(AREA // LANES):
                store(first + gap * AREA + i * LANES, haar_step(first + i * LANES, first + gap * AREA + i * LANES))
            first += 2 * gap * AREA
        gap //= 2
