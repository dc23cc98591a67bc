# These turn pixels into the network's input, and its output back into pixels. The network sees only differences, in
# units of the local noise: each pixel less its smoothed cell means, two coarser bands, and the pilot's correction.

cdef double LARGEST_VALUE = 2.0 ** 21  # beyond this, float32 hardly sees the noise
# Differences are clipped at LARGEST_DIFFERENCE, and compressed so that they grow as their root beyond KNEE.
cdef float KNEE = 8, LARGEST_DIFFERENCE = 1024
# The output is halved where the bands have this mean square. So far above the noise, any error would do harm.
cdef float BUSY = 300


cdef void rotate(
    const Job* job, bint back, float* values, Py_ssize_t step, Py_ssize_t count
) noexcept nogil:
    """Take three rows, `step` apart, into the opponent space or back, in place. One channel stays as it is."""
    cdef float m[9]
    cdef float a, b, c
    cdef Py_ssize_t i
    if job.source.channels == 1:
        return
    for i in range(9):
        m[i] = job.matrix[i % 3 * 3 + i // 3 if back else i]
    for i in range(count):
        a, b, c = values[i], values[step + i], values[2 * step + i]
        values[i] = m[0] * a + m[1] * b + m[2] * c
        values[step + i] = m[3] * a + m[4] * b + m[5] * c
        values[2 * step + i] = m[6] * a + m[7] * b + m[8] * c


cdef void smooth(const Frame* frame, const float* source, Py_ssize_t gap, float* target) noexcept nogil:
    """Smooth by (1, 2, 1) / 4 along both axes, with taps `gap` apart and the edge repeated."""
    cdef Py_ssize_t width = frame.width, height = frame.area // width, y, x
    cdef float* row = frame.rows + gap
    cdef const float* above
    cdef const float* below
    cdef float two = 2, sixteenth = 0.0625  # Cython would make doubles of literals
    for y in range(height):
        above, below = source + max(y - gap, 0) * width, source + min(y + gap, height - 1) * width
        for x in range(width):
            row[x] = above[x] + below[x] + two * source[y * width + x]
        for x in range(gap):
            row[-1 - x], row[width + x] = row[0], row[width - 1]
        for x in range(width):
            target[y * width + x] = (row[x - gap] + row[x + gap] + two * row[x]) * sixteenth


cdef inline void average_cells(const float* upper, const float* lower, Py_ssize_t count, float* means) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        means[x] = ((upper[2 * x] + upper[2 * x + 1]) + (lower[2 * x] + lower[2 * x + 1])) * <float> 0.25


cdef void load_deviations(const Frame* frame, const Tile* box) noexcept nogil:
    cdef Py_ssize_t y, x
    store(frame.deviations + frame.area, splat(1))  # The last vector of the last row reads this far.
    if not frame.job.has_levels:
        for x in range(frame.area):
            frame.deviations[x] = 1
        return
    for y in range(box.height // 2):
        for x in range(2):
            load_row(
                &frame.job.levels, 0, box.z, box.y + 2 * y + x, box.x, box.width, Border.SYMMETRIC,
                frame.rows + x * box.width,
            )
        average_cells(frame.rows, frame.rows + box.width, frame.width, frame.deviations + y * frame.width)
    for x in range(frame.area):
        frame.deviations[x] = sqrtf(frame.deviations[x])


cdef void load_pixels(const Frame* frame) noexcept nogil:
    cdef const Job* job = frame.job
    cdef Py_ssize_t width = frame.width, area = frame.area, height = area // width, c, y
    cdef Tile box = Tile(0, frame.tile.z, 2 * frame.loaded.top, 2 * frame.loaded.left, 1, 1, 2 * height, 2 * width)
    cdef float* pixels
    cdef float* bands
    for c in range(job.source.channels):
        load_normalized(
            &job.source, c, &box, Border.SYMMETRIC, job.scales[c], LARGEST_VALUE, frame.pixels + 4 * c * area, 0,
            box.width, frame.wide_rows,
        )
    rotate(job, False, frame.pixels, 4 * area, 4 * area)
    for c in range(job.source.channels):
        pixels, bands = frame.pixels + 4 * c * area, frame.smooth + 3 * c * area
        for y in range(height):
            average_cells(pixels + 4 * y * width, pixels + (4 * y + 2) * width, width, bands + 2 * area + y * width)
        smooth(frame, bands + 2 * area, 1, bands)
        smooth(frame, bands, 2, bands + area)
        smooth(frame, bands + area, 4, bands + 2 * area)
    load_deviations(frame, &box)


cdef inline Py_ssize_t plane_pitch(const Frame* frame) noexcept nogil:
    return whole_vectors(frame.width) + SLACK


cdef void compress(const Frame* frame, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    """Divide a row of the bands by the noise's deviation, compress it, and note its energy."""
    cdef vec inverse_deviation, energy, value, root, inverse_knee_squared = splat(1 / (KNEE * KNEE))
    cdef Py_ssize_t i, _, pitch = plane_pitch(frame)
    cdef float* plane
    for i in range(vectors_in(count)):
        inverse_deviation, energy = splat(1) / load(frame.deviations + start + i * LANES), splat(0)
        plane = frame.planes + i * LANES
        for _ in range(6 * frame.job.source.channels):
            value = vmin(vmax(load(plane) * inverse_deviation, splat(-LARGEST_DIFFERENCE)), splat(LARGEST_DIFFERENCE))
            root = reciprocal_root(splat(1) + value * value * inverse_knee_squared)
            value = value * root * reciprocal_root(root)
            energy += value * value
            store(plane, value)
            plane += pitch
        store(frame.rows + i * LANES, energy)
    memcpy(frame.energies + start, frame.rows, count * sizeof(float))


cdef void pack_pilot(
    const Frame* frame, Py_ssize_t y, Py_ssize_t left, Py_ssize_t count, const float* deviations
) noexcept nogil:
    cdef const Job* job = frame.job
    cdef Py_ssize_t half, c, x, width = 2 * count, pitch = plane_pitch(frame)
    cdef double* noisy = frame.wide_rows
    cdef double* pilot = noisy + width
    cdef float* plane
    for half in range(2):
        for c in range(job.source.channels):
            load_row(&job.source, c, frame.tile.z, 2 * y + half, 2 * left, width, Border.SYMMETRIC, noisy)
            load_row(&job.pilot, c, frame.tile.z, 2 * y + half, 2 * left, width, Border.SYMMETRIC, pilot)
            for x in range(width):
                frame.rows[c * width + x] = <float> ((pilot[x] - noisy[x]) * job.scales[c])
        rotate(job, False, frame.rows, width, width)
        for c in range(job.source.channels):
            plane = frame.planes + (6 * job.source.channels + 4 * c + 2 * half) * pitch
            for x in range(count):
                plane[x] = frame.rows[c * width + 2 * x] / deviations[x]
                plane[pitch + x] = frame.rows[c * width + 2 * x + 1] / deviations[x]


cdef void pack(const Frame* frame, const Layer* layer, const Span* span) noexcept nogil:
    """Make the input planes row by row. Their product with the layer's matrix also puts the channels last."""
    cdef const Ring* ring = &frame.rings[layer.target]
    cdef Py_ssize_t colours = frame.job.source.channels, count = span.right - span.left, area = frame.area
    cdef Py_ssize_t y, c, k, x, row, column = span.left - frame.loaded.left, start, pitch = plane_pitch(frame)
    cdef Py_ssize_t planes = (10 if frame.job.has_pilot else 6) * colours
    cdef const float* bands
    cdef const float* pixels
    cdef float* plane
    for y in range(span.top, span.bottom):
        row = y - frame.loaded.top
        start = row * frame.width + column
        for c in range(colours):
            bands = frame.smooth + 3 * c * area + start
            for k in range(2):
                pixels = frame.pixels + 4 * c * area + 2 * ((2 * row + k) * frame.width + column)
                plane = frame.planes + (4 * c + 2 * k) * pitch
                for x in range(count):
                    plane[x], plane[pitch + x] = pixels[2 * x] - bands[x], pixels[2 * x + 1] - bands[x]
                plane = frame.planes + ((4 + k) * colours + c) * pitch
                for x in range(count):
                    plane[x] = bands[k * area + x] - bands[(k + 1) * area + x]
        compress(frame, start, count)
        if frame.job.has_pilot:
            pack_pilot(frame, y, span.left, count, frame.deviations + start)
        multiply_strided(
            Product(frame.planes, count, planes, layer.weights, ring.channels, cell_at(ring, y, span.left), NULL), 1,
            pitch,
        )


cdef void output_scales(const Frame* frame, Py_ssize_t y, const Span* span, float* scales) noexcept nogil:
    """Compute the output's scale for a row of cells: the noise's deviation, lowered where the 3x3 cells are busy."""
    cdef Py_ssize_t width = frame.width, row = y - frame.loaded.top, first = span.left - frame.loaded.left, x
    cdef const float* above = frame.energies + max(row - 1, 0) * width
    cdef const float* below = frame.energies + min(row + 1, frame.area // width - 1) * width
    cdef float* sums = frame.rows + 1
    cdef float busy, one = 1, share = 1 / (BUSY * 9 * 6 * frame.job.source.channels)
    for x in range(width):
        sums[x] = above[x] + frame.energies[row * width + x] + below[x]
    sums[-1], sums[width] = sums[0], sums[width - 1]
    for x in range(first, first + span.right - span.left):
        busy = (sums[x - 1] + sums[x] + sums[x + 1]) * share
        scales[x - first] = frame.deviations[row * width + x] / (one + busy * busy)


cdef void unpack(const Frame* frame, const Ring* ring, const Span* span) noexcept nogil:
    """Add the network's output to the pilot if there is one, or else to the image, and store the result."""
    cdef const Job* job = frame.job
    cdef const Tile* tile = frame.tile
    cdef Py_ssize_t count = span.right - span.left, width = 2 * count, y, c, x
    cdef const float* cells
    cdef float* scales = frame.rows + 7 * frame.width
    cdef Tile row = Tile(0, tile.z, 0, tile.x, 1, 1, 1, tile.width)
    for y in range(2 * span.top, min(2 * span.bottom, tile.y + tile.height)):
        cells = cell_at(ring, y // 2, span.left) + y % 2 * 2
        if y % 2 == 0:
            output_scales(frame, y // 2, span, scales)
        for c in range(job.source.channels):
            for x in range(count):
                frame.rows[c * width + 2 * x] = cells[x * ring.channels + 4 * c] * scales[x]
                frame.rows[c * width + 2 * x + 1] = cells[x * ring.channels + 4 * c + 1] * scales[x]
        rotate(job, True, frame.rows, width, width)
        row.y = y
        for c in range(job.source.channels):
            store_corrected(
                &job.pilot if job.has_pilot else &job.source, &job.target, c, &row, job.scales[c],
                frame.rows + c * width, 0, 0, frame.wide_rows,
            )
