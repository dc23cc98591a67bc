# How the values of a patch, its finest detail and its slopes are distributed.

cdef float TIE = 1e-4  # Standardised values that are closer than this differ by rounding alone.


cdef void higher_moments(const vec* values, vec* moments) noexcept nogil:
    cdef vec third = splat(0), fourth = splat(0), square
    cdef int i
    for i in range(AREA):
        square = values[i] * values[i]
        third += square * values[i]
        fourth += square * square
    moments[0], moments[1] = third * splat(1.0 / AREA), fourth * splat(1.0 / AREA)


cdef void measure_fine_detail(const vec* values, vec* fine, vec* by_tile, vec* moments) noexcept nogil:
    cdef int i
    blur(values, fine)
    for i in range(AREA):
        fine[i] = values[i] - fine[i]
    higher_moments(fine, moments)
    for i in range(AREA):
        fine[i] *= fine[i]
    average_tiles(fine, by_tile)


cdef void measure_slopes(const vec* luma, vec* smooth, Shapes* shapes) noexcept nogil:
    cdef vec down, across
    cdef int line, k, i
    for line in range(SIDE - 1):
        for k in range(1, SIDE):
            down = luma[(line + 1) * SIDE + k] - luma[line * SIDE + k]
            across = luma[k * SIDE + line + 1] - luma[k * SIDE + line]
            shapes.steps[0][line] += down * down
            shapes.steps[1][line] += across * across
    blur(luma, smooth)
    for line in range(1, SIDE - 1):
        for i in range(line * SIDE + 1, (line + 1) * SIDE - 1):
            down, across = smooth[i + SIDE] - smooth[i - SIDE], smooth[i + 1] - smooth[i - 1]
            shapes.slopes[0] += down * down
            shapes.slopes[1] += across * across
            shapes.slopes[2] += down * across


cdef void measure_values(vec* luma, float least_power, Shapes* shapes) noexcept nogil:
    """This leaves `luma` standardised and sorted."""
    cdef vec power = splat(0), factor
    cdef int i
    for i in range(AREA):
        power += luma[i] * luma[i]
    factor = reciprocal_root(power * splat(1.0 / AREA) + splat(least_power))
    for i in range(AREA):
        luma[i] *= factor
    average_tiles(luma, shapes.standard_by_tile)
    higher_moments(luma, shapes.standard_moments)
    sort(luma)
    for i in range(5):
        shapes.quartiles[i] = luma[min(i * AREA // 4, AREA - 1)]
    for i in range(1, AREA):
        shapes.ties += if_less(luma[i] - luma[i - 1], splat(TIE), splat(1), splat(0))


cdef void measure_shapes(const Job* job, Batch* batch, Shapes* shapes) noexcept nogil:
    cdef vec share = splat(1.0 / job.patches.channels)
    cdef Py_ssize_t c, i
    memset(batch.luma, 0, sizeof(batch.luma))
    for c in range(job.patches.channels):
        measure_fine_detail(batch.values[c], batch.spare, shapes.fine_by_tile[c], shapes.fine_moments[c])
        for i in range(AREA):
            batch.luma[i] += share * batch.values[c][i]
    measure_slopes(batch.luma, batch.spare, shapes)
    measure_values(batch.luma, job.least_power, shapes)
