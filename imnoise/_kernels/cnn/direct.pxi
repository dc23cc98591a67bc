# These layers are plain matrix products. For a change of level, two cells side by side are one row of a matrix, so
# each of the two fine rows takes one product.

cdef void convolve_pointwise(const Frame* frame, const Layer* layer, const Span* span) noexcept nogil:
    cdef const Ring* source = &frame.rings[layer.source]
    cdef const Ring* target = &frame.rings[layer.target]
    cdef Py_ssize_t y
    for y in range(span.top, span.bottom):
        multiply(Product(
            cell_at(source, y, span.left), span.right - span.left, source.channels, layer.weights, target.channels,
            cell_at(target, y, span.left), NULL,
        ))


cdef void downsample(const Frame* frame, const Layer* layer, const Span* span) noexcept nogil:
    cdef const Ring* fine = &frame.rings[layer.source]
    cdef const Ring* coarse = &frame.rings[layer.target]
    cdef Py_ssize_t y, half, pair = 2 * fine.channels
    cdef float* cells
    cdef const float* so_far
    for y in range(span.top, span.bottom):
        cells, so_far = cell_at(coarse, y, span.left), NULL
        for half in range(2):
            multiply(Product(
                cell_at(fine, 2 * y + half, 2 * span.left), span.right - span.left, pair,
                layer.weights + half * pair * coarse.channels, coarse.channels, cells, so_far,
            ))
            so_far = cells


cdef void upsample(const Frame* frame, const Layer* layer, const Span* span) noexcept nogil:
    """Add the upsampled source to the target. The span must start on an even column."""
    cdef const Ring* coarse = &frame.rings[layer.source]
    cdef const Ring* fine = &frame.rings[layer.target]
    cdef Py_ssize_t y, pair = 2 * fine.channels
    cdef float* cells
    for y in range(span.top, span.bottom):
        cells = cell_at(fine, y, span.left)
        multiply(Product(
            cell_at(coarse, y // 2, span.left // 2), (span.right - span.left + 1) // 2, coarse.channels,
            layer.weights + y % 2 * coarse.channels * pair, pair, cells, cells,
        ))
