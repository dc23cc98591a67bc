# Haar's transform across a group's patches, and the shrinkage of that. The sum of two halves replaces the first
# patch of the first, and their difference that of the second. Neither is normalised until it is shrunk.


cdef inline vec shrunk(Rule* _rule, vec value, vec pilot, vec variance, vec scale, vec* left) noexcept nogil:
    cdef vec gain
    if Rule is Threshold:
        scale = if_less(variance, value * value, scale, splat(0))
        left[0] += scale * variance
    else:
        # In this form the reciprocal's error is relative to what is taken away, not to the signal.
        gain = splat(1) - variance * rough_reciprocal(pilot * pilot + variance)
        scale *= gain
        left[0] += scale * (gain * variance)
    return value * scale


cdef inline vec fold_halves(float* first, float* second) noexcept nogil:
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
    cdef vec value, model = splat(0), left = splat(0)
    while gap < size:
        scales += AREA
        first = 0
        while first < size:
            for i in range(AREA // LANES):
                a, b = first * AREA + i * LANES, (first + gap) * AREA + i * LANES
                value = fold_halves(spectrum + a, spectrum + b)
                if Rule is Wiener:
                    model = fold_halves(pilot + a, pilot + b)
                store(spectrum + b, shrunk(rule, value, model, load(variances + b), load(scales + i * LANES), &left))
            first += 2 * gap
        gap *= 2

    cdef float mean = spectrum[0] * scales[0]
    spectrum[0] = pilot[0] = 0
    for i in range(AREA // LANES):
        a = i * LANES
        value, model = load(spectrum + a), load(pilot + a)
        store(spectrum + a, shrunk(rule, value, model, load(variances + a), load(scales + a), &left))
    spectrum[0] = mean
    return sum_lanes(left) + variances[0] * scales[0]


cdef void unfold(float* spectrum, Py_ssize_t size) noexcept nogil:
    """The inverse of Haar's transform."""
    cdef Py_ssize_t gap = size // 2, i
    cdef float* first
    while gap:
        first = spectrum
        while first < spectrum + size * AREA:
            for i in range(AREA // LANES):
                store(first + gap * AREA + i * LANES, fold_halves(first + i * LANES, first + gap * AREA + i * LANES))
            first += 2 * gap * AREA
        gap //= 2
