# 3x3 convolutions use Winograd's F(4x4, 3x3) (Lavin and Gray 2016). A tile of 6x6 cells gives 4x4, for a quarter of
# the multiplications. It is transformed, each of its 36 points gets a matrix product over the channels, and the
# products are transformed back.

cdef inline void input_transform(vec* d, int step) noexcept nogil:
    cdef vec d0 = d[0], d1 = d[step], d2 = d[2 * step], d3 = d[3 * step], d4 = d[4 * step], d5 = d[5 * step]
    cdef vec even = d4 - splat(4) * d2, odd = d3 - splat(4) * d1, near_even = d4 - d2, near_odd = d3 - d1
    d[0] = splat(4) * (d0 - d2) + near_even
    d[step], d[2 * step] = even + odd, even - odd
    d[3 * step], d[4 * step] = near_even + splat(2) * near_odd, near_even - splat(2) * near_odd
    d[5 * step] = (d5 - d3) - splat(4) * near_odd


cdef inline void output_transform(vec* m, int step) noexcept nogil:
    """Transform six points back, in place. The four results replace the first four points."""
    cdef vec near_sum = m[step] + m[2 * step], near_gap = m[step] - m[2 * step]
    cdef vec far_sum = m[3 * step] + m[4 * step], far_gap = m[3 * step] - m[4 * step]
    m[0] += near_sum + far_sum
    m[step] = near_gap + splat(2) * far_gap
    m[2 * step] = near_sum + splat(4) * far_sum
    m[3 * step] = near_gap + splat(8) * far_gap + m[5 * step]


cdef inline void transform_tile(
    const float** rows, Py_ssize_t channels, float* target, Py_ssize_t point_step
) noexcept nogil:
    cdef vec d[36]
    cdef Py_ssize_t c, y, x
    cdef const float* cell
    cdef float* point
    for c in range(channels // LANES):
        for y in range(6):
            cell = rows[y] + c * LANES
            for x in range(6):
                d[6 * y + x] = load(cell + x * channels)
            input_transform(&d[6 * y], 1)
        point = target + c * LANES
        for x in range(6):
            input_transform(&d[x], 6)
            for y in range(6):
                store(point, d[6 * y + x])
                point += point_step


cdef inline void restore_tile(
    int kind, const float* products, Py_ssize_t point_step, Py_ssize_t channels, const float* biases, float** rows
) noexcept nogil:
    cdef vec m[36]
    cdef vec bias = splat(0), value
    cdef Py_ssize_t c, y, x
    cdef const float* point
    cdef float* cell
    for c in range(channels // LANES):
        point = products + c * LANES
        for x in range(6):
            for y in range(6):
                m[6 * y + x] = load(point)
                point += point_step
            output_transform(&m[x], 6)
        if kind == RECTIFY:
            bias = load(biases + c * LANES)
        for y in range(4):
            output_transform(&m[6 * y], 1)
            cell = rows[y] + c * LANES
            for x in range(4):
                value = m[6 * y + x]
                if kind == RECTIFY:
                    value = vmax(value + bias, splat(0))
                elif kind == ADD:
                    value += load(cell + x * channels)
                store(cell + x * channels, value)


cdef inline Py_ssize_t step_between_points(Py_ssize_t channels) noexcept nogil:
    """Return an odd number of cache lines, so that the 36 points do not evict one another."""
    return BATCH * channels | 16


cdef inline void finish_block(
    const Frame* frame, const Layer* layer, const Span* span, Py_ssize_t first, Py_ssize_t count, Py_ssize_t channels,
    Py_ssize_t step,
) noexcept nogil:
    """Rectify a batch, and apply the block's 1x1 convolution while each run of tiles is still in the nearest cache."""
    cdef Py_ssize_t across = (span.right - span.left + 3) // 4, pitch = 4 * RUN * channels
    cdef Py_ssize_t column = first % across, top = span.top + 4 * (first // across), done = 0, run, i, k, left
    cdef float* written[4]
    while done < count:
        run, left = min(<Py_ssize_t> RUN, count - done, across - column), span.left + 4 * column
        for i in range(run):
            for k in range(4):
                written[k] = frame.hidden + k * pitch + 4 * i * channels
            restore_tile(RECTIFY, frame.points + (done + i) * channels, step, channels, layer.bias, &written[0])
        for k in range(min(4, span.bottom - top)):
            multiply(Product(
                frame.hidden + k * pitch, 4 * run, channels, layer.second, channels,
                cell_at(&frame.rings[layer.target], top + k, left), cell_at(&frame.rings[layer.source], top + k, left),
            ))
        done += run
        column += run
        if column == across:
            column, top = 0, top + 4


cdef inline void convolve_batch(
    const Frame* frame, const Layer* layer, const Span* span, Py_ssize_t first, Py_ssize_t count, Py_ssize_t inputs,
    Py_ssize_t outputs,
) noexcept nogil:
    """Convolve `count` tiles of the span, row by row, from number `first` on."""
    cdef const Ring* source = &frame.rings[layer.source]
    cdef const Ring* target = &frame.rings[layer.target]
    cdef Py_ssize_t across = (span.right - span.left + 3) // 4
    cdef Py_ssize_t step = step_between_points(max(inputs, outputs))
    # Each point's products take the place of the point before it, which is done with and still in the cache.
    cdef float* transformed = frame.points + step
    cdef Py_ssize_t i, k, column, top
    cdef const float* read[6]
    cdef float* written[4]
    cdef const float* products

    column, top = first % across, span.top + 4 * (first // across)
    for i in range(count):
        for k in range(6):
            if i and column:
                read[k] += 4 * inputs
            else:
                read[k] = cell_or_zero(frame, source, top + k - 1, span.left + 4 * column - 1)
        transform_tile(&read[0], inputs, transformed + i * inputs, step)
        column += 1
        if column == across:
            column, top = 0, top + 4

    for k in range(36):
        if count % PRODUCT_ROWS:  # old products, multiplied over and over, would fade to slow subnormals
            memset(transformed + k * step + count * inputs, 0, (BATCH - count) * inputs * sizeof(float))
        multiply(Product(
            transformed + k * step, count, inputs, layer.weights + k * inputs * outputs, outputs,
            frame.points + k * step, NULL,
        ))
    if layer.kind == BLOCK:
        finish_block(frame, layer, span, first, count, outputs, step)
        return

    column, top = first % across, span.top + 4 * (first // across)
    for i in range(count):
        for k in range(4):
            if i and column:
                written[k] += 4 * outputs
            elif top + k < span.bottom:
                written[k] = cell_at(target, top + k, span.left + 4 * column)
            else:
                written[k] = frame.discard
        products = frame.points + i * outputs
        if layer.kind == RECTIFY:
            restore_tile(RECTIFY, products, step, outputs, layer.bias, &written[0])
        elif layer.kind == ADD:
            restore_tile(ADD, products, step, outputs, NULL, &written[0])
        else:
            restore_tile(CONVOLVE, products, step, outputs, NULL, &written[0])
        column += 1
        if column == across:
            column, top = 0, top + 4


cdef void convolve(const Frame* frame, const Layer* layer, const Span* span) noexcept nogil:
    """Convolve a span. Common widths get a copy of the loops, since a constant width frees registers."""
    cdef Py_ssize_t inputs = frame.rings[layer.source].channels, outputs = frame.rings[layer.target].channels
    cdef Py_ssize_t tiles = (span.bottom - span.top + 3) // 4 * ((span.right - span.left + 3) // 4), first = 0, count
    while first < tiles:
        count = min(<Py_ssize_t> BATCH, tiles - first)
        if inputs == outputs == 32:
            convolve_batch(frame, layer, span, first, count, 32, 32)
        elif inputs == outputs == 48:
            convolve_batch(frame, layer, span, first, count, 48, 48)
        elif inputs == outputs == 64:
            convolve_batch(frame, layer, span, first, count, 64, 64)
        else:
            convolve_batch(frame, layer, span, first, count, inputs, outputs)
        first += BATCH
