# The mean power of a patch by band of frequencies. Band 0 of each division holds the lowest ones, and is not used.


cdef inline void add_to_band(const Job* job, int division, Py_ssize_t i, vec value, vec* means) noexcept nogil:
    means[job.bands[division * AREA + i]] += splat(job.shares[division * AREA + i]) * value


cdef void measure_spectra(const Job* job, Batch* batch, Spectra* spectra) noexcept nogil:
    cdef vec* luma_power = batch.spare
    cdef vec red, green, blue, value
    cdef Py_ssize_t c, i
    for i in range(AREA):
        for c in range(job.patches.channels):
            value = batch.coefficients[c][i] * batch.coefficients[c][i]
            add_to_band(job, RING, i, value, spectra.by_ring[c])
            add_to_band(job, THIRD, i, value, spectra.by_third[c])
        value = batch.coefficients[0][i]
        if job.patches.channels == COLOURS:
            red, green, blue = batch.coefficients[0][i], batch.coefficients[1][i], batch.coefficients[2][i]
            add_to_band(job, THIRD, i, red * green, spectra.products[0])
            add_to_band(job, THIRD, i, red * blue, spectra.products[1])
            add_to_band(job, THIRD, i, green * blue, spectra.products[2])
            add_to_band(job, NARROW_RING, i, (red - blue) * (red - blue) * splat(0.5), spectra.by_narrow_ring[1])
            value = red - green + (blue - green)
            add_to_band(job, NARROW_RING, i, value * value * splat(1.0 / 6), spectra.by_narrow_ring[2])
            value = (red + green + blue) * splat(1.0 / COLOURS)
        luma_power[i] = value * value
        add_to_band(job, DIRECTION, i, luma_power[i], spectra.by_direction)
        add_to_band(job, NARROW_RING, i, luma_power[i], spectra.by_narrow_ring[0])
    for i in range(AREA):
        value = spectra.by_narrow_ring[0][job.bands[NARROW_RING * AREA + i]] + splat(job.least_power * job.least_power)
        value = luma_power[i] / value
        add_to_band(job, THIRD, i, value * value, spectra.sparseness)
