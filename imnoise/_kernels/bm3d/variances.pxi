# Patches that overlap share noise, and correlated noise reaches further still. So each coefficient of a group's
# spectrum has a variance of its own (Makinen, Azzari and Foi 2020).

cdef float LEAST_VARIANCE = 0.05  # relative to the variance if the patches shared no noise


cdef void find_slots(const Noise* noise, const Offset* group, Py_ssize_t size, int32_t* slots) noexcept nogil:
    """Set slots[a, b], for a < b, to the place where the correlations of those two patches start."""
    cdef float rows[MOST_PATCHES]
    cdef float columns[MOST_PATCHES]
    cdef Py_ssize_t a, b, side = noise.reach + 1
    cdef vec y, x, slot, limit = splat(side), far = splat(noise.slots - 1), shift = splat(noise.slots - 1 - side * side)
    for a in range(whole_vectors(size)):
        b = min(a, size - 1)
        rows[a], columns[a] = group[b].y + 1024 * group[b].z, group[b].x  # slices share no noise
    for b in range(vectors_in(size)):
        for a in range(min((b + 1) * LANES, size) - 1):
            y, x = load(&rows[b * LANES]) - splat(rows[a]), load(&columns[b * LANES]) - splat(columns[a])
            slot = vabs(y) * limit + vabs(x) + if_less(y * x, splat(0), shift, splat(0))
            slot = if_less(vmax(vabs(y), vabs(x)), limit, slot, far)
            store_integers(slots + a * MOST_PATCHES + b * LANES, slot * splat(AREA))


cdef inline void add_correlations(const int16_t* correlations, shorts* total) noexcept nogil:
    cdef int i
    for i in range(AREA // SHORT_LANES):
        total[i] += load_shorts(correlations + i * SHORT_LANES)


cdef inline void scale_variances(
    const float* patch_variances, const int16_t* correlation, Py_ssize_t count, float* variances
) noexcept nogil:
    """Compute the variances of a signed sum of `count` patches, whose pairs have this total correlation."""
    cdef float uncorrelated = count, least = count * LEAST_VARIANCE, per_unit = 2.0 / WHOLE
    cdef int i
    for i in range(AREA):
        variances[i] = patch_variances[i] * max(uncorrelated + per_unit * correlation[i], least)


cdef void group_variances(
    const Noise* noise, Py_ssize_t channel, const int32_t* slots, Py_ssize_t size, float* variances
) noexcept nogil:
    """Compute the variances of the sums and differences that shrink() forms."""
    cdef const int16_t* table = noise.correlations + channel * noise.slots * AREA
    cdef const float* patch_variances = noise.variances + channel * AREA
    cdef const int32_t* pairs
    cdef int16_t within[MOST_PATCHES][AREA]  # summed over the pairs within a run of patches
    cdef int16_t difference[AREA]
    cdef shorts across[AREA]
    cdef shorts halves
    cdef Py_ssize_t first, gap = 1, a, b, i
    memset(within, 0, size * sizeof(difference))
    while gap < size:
        first = 0
        while first < size:
            for i in range(AREA // SHORT_LANES):
                across[i] = no_shorts()
            pairs = slots + first * MOST_PATCHES + first + gap
            if gap == 1:
                add_correlations(table + pairs[0], across)
            else:
                for a in range(gap):
                    for b in range(gap // 2):
                        add_correlations(table + pairs[a * MOST_PATCHES + 2 * b], across)
                        add_correlations(table + pairs[a * MOST_PATCHES + 2 * b + 1], across)
            for i in range(AREA // SHORT_LANES):
                a = i * SHORT_LANES
                halves = load_shorts(&within[first][a]) + load_shorts(&within[first + gap][a])
                store_shorts(&within[first][a], halves + across[i])
                store_shorts(&difference[a], halves - across[i])
            scale_variances(patch_variances, difference, 2 * gap, variances + (first + gap) * AREA)
            first += 2 * gap
        gap *= 2
    scale_variances(patch_variances, within[0], size, variances)
