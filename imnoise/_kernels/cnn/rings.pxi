# Feature maps are never held whole. Each is a ring of its latest rows, and is 0 outside the image.

cdef inline float* cell_at(const Ring* ring, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    return ring.values + y % ring.rows * ring.pitch + (x - ring.left) * ring.channels


cdef inline const float* cell_or_zero(const Frame* frame, const Ring* ring, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    return cell_at(ring, y, x) if 0 <= y < frame.job.height >> ring.level else frame.zeros


cdef Span span_of(const Frame* frame, Py_ssize_t level, Py_ssize_t margin) noexcept nogil:
    """Return the tile's cells and those within a margin of them, clipped to the image."""
    cdef const Tile* tile = frame.tile
    cdef Py_ssize_t shift = level + 1, spare = (1 << shift) - 1
    return Span(
        max((tile.y >> shift) - margin, 0),
        min(((tile.y + tile.height + spare) >> shift) + margin, frame.job.height >> level),
        max((tile.x >> shift) - margin, 0),
        min(((tile.x + tile.width + spare) >> shift) + margin, frame.job.width >> level),
    )


cdef void open_ring(const Frame* frame, Ring* ring, Worker* worker) noexcept nogil:
    """Allocate a ring of zeros. Winograd's rounding mixes in unneeded cells, so none may be left from another tile."""
    cdef Span span = span_of(frame, ring.level, ring.margin)
    ring.left, ring.pitch = span.left - 1, (span.right - span.left + 1 + SLACK) * ring.channels
    ring.values = <float*> scratch(worker, ring.rows * ring.pitch * sizeof(float))
    if ring.values:
        memset(ring.values, 0, ring.rows * ring.pitch * sizeof(float))


cdef void clear_overhang(const Frame* frame, const Ring* ring, const Span* span) noexcept nogil:
    cdef Py_ssize_t y, edge = frame.job.width >> ring.level
    cdef Py_ssize_t count = ring.left + ring.pitch // ring.channels - edge
    if count > 0:
        for y in range(span.top, span.bottom):
            memset(cell_at(ring, y, edge), 0, count * ring.channels * sizeof(float))
