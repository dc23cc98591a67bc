# These layers are plain matrix products. For a change of level, two cells side by side are one row of a matrix, so
# each of the two fine rows takes one product.

cdef void convolve_pointwise(const Frame* frame, const Layer* layer, const Span* span) noexcept nogil:
    cdef const Ring* source = &frame.rings[layer.source]
    cdef const Ring* target = &frame.rings[layer.target]
    # Later layers add to whole tiles, past the span's end. A store goes as far, so that nothing piles up there.
    cdef Py_ssize_t y, count = span.right - span.left + (0 if layer.kind == ADD else 3)
    for y in range(span.top, span.bottom):
        multiply(
            cell_at(source, y, span.left), count, source.channels, layer.weights, target.channels,
            cell_at(target, y, span.left), layer.kind == ADD,
        )


cdef void downsample(const Frame* frame, const Layer* layer, const Span* span) noexcept nogil:
    cdef const Ring* fine = &frame.rings[layer.source]
    cdef const Ring* coarse = &frame.rings[layer.target]
    cdef Py_ssize_t y, half, pair = 2 * fine.channels
    for y in range(span.top, span.bottom):
        for half in range(2):
            multiply(
                cell_at(fine, 2 * y + half, 2 * span.left), span.right - span.left, pair,
                layer.weights + half * pair * coarse.channels, coarse.channels, cell_at(coarse, y, span.left), half,
            )


cdef void upsample(const Frame* frame, const Layer* layer, const Span* span) noexcept nogil:
    """Add the upsampled source to the target. The span must start on an even column."""
    cdef const Ring* coarse = &frame.rings[layer.source]
    cdef const Ring* fine = &frame.rings[layer.target]
    cdef Py_ssize_t y, pair = 2 * fine.channels
    for y in range(span.top, span.bottom):
        multiply(
            cell_at(coarse, y // 2, span.left // 2), (span.right - span.left + 1) // 2, coarse.channels,
            layer.weights + y % 2 * coarse.channels * pair, pair, cell_at(fine, y, span.left), True,
        )
