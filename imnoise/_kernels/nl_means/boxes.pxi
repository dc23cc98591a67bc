# Patches are summed down the columns and then along the rows. Nothing is ever subtracted from a
# running sum, so a huge value leaves no rounding error in the sums of its small neighbours.
#
# Fused types act as templates here: the common terms and sizes get loops that unroll.


cdef inline vec term_at(Term* _term, Layers* _layers, const Operands* operands, Py_ssize_t index) noexcept nogil:
    cdef Py_ssize_t layer, i
    cdef vec a, b, total = splat(0)
    for layer in range(operands.layer_count if Layers is Any else <Py_ssize_t> sizeof(Layers)):
        i = index + operands.layers[layer]
        a, b = load(operands.a + i), load(operands.b + i)
        if Term is not Products:
            a = b = a - b
        if Term is MaskedSquares:
            i = index + operands.layers[layer % operands.depth]
            b *= load(operands.a_inside + i) * load(operands.b_inside + i)
        total = total + a * b if layer else a * b
    return total


cdef inline vec pending_term(Term* term, Layers* layers, const Operands* operands, Py_ssize_t index) noexcept nogil:
    """Return a term for plus_term(). A lone difference is squared only as it is added, which then costs nothing."""
    if Term is Squares and Layers is One:
        return load(operands.a + operands.layers[0] + index) - load(operands.b + operands.layers[0] + index)
    else:
        return term_at(term, layers, operands, index)


cdef inline vec plus_term(Term* _term, Layers* _layers, vec total, vec pending) noexcept nogil:
    if Term is Squares and Layers is One:
        return total + pending * pending
    else:
        return total + pending


cdef void sum_columns_unrolled(
    Term* term, Layers* layers, Size* _size, Operands operands,
    Py_ssize_t y_step, Py_ssize_t any_size, Py_ssize_t rows, Py_ssize_t width, float* sums,
) noexcept nogil:
    # A window is the end of one group of rows and the start of the next (van Herk 1992), whatever its size.
    cdef Py_ssize_t size = any_size if Size is Any else <Py_ssize_t> sizeof(Size), column, row, k, index
    cdef vec held[LARGEST_PATCH]
    cdef vec start, nothing = splat(-0.0)
    cdef float* target
    for column in range(width // LANES):
        index, target, row = column * LANES, sums + column * LANES, 0
        for k in range(size - 1):
            held[k] = pending_term(term, layers, &operands, index)
            index += y_step
        while row < rows:
            held[size - 1] = plus_term(term, layers, nothing, pending_term(term, layers, &operands, index))
            for k in range(size - 2, -1, -1):
                held[k] = plus_term(term, layers, held[k + 1], held[k])
            store(target, held[0])
            start = nothing
            for k in range(1, size):
                index += y_step
                target += width
                held[k - 1] = pending_term(term, layers, &operands, index)
                start = plus_term(term, layers, start, held[k - 1])
                store(target, held[k] + start)
            index += y_step
            target += width
            row += size


cdef inline void sum_columns_of_layers(
    Term* term, Layers* layers, const Operands* operands,
    Py_ssize_t y_step, Py_ssize_t size, Py_ssize_t rows, Py_ssize_t width, float* sums,
) noexcept nogil:
    if size == 3:
        sum_columns_unrolled(term, layers, <Three*> NULL, operands[0], y_step, size, rows, width, sums)
    elif size == 5:
        sum_columns_unrolled(term, layers, <Five*> NULL, operands[0], y_step, size, rows, width, sums)
    elif size == 7:
        sum_columns_unrolled(term, layers, <Seven*> NULL, operands[0], y_step, size, rows, width, sums)
    else:
        sum_columns_unrolled(term, layers, <Any*> NULL, operands[0], y_step, size, rows, width, sums)


cdef inline void sum_columns(
    Term* term, const Operands* operands,
    Py_ssize_t y_step, Py_ssize_t size, Py_ssize_t rows, Py_ssize_t width, float* sums
) noexcept nogil:
    """Set sums[y, x] to the sum of the terms of all layers in rows y to y + size - 1.

    `rows` is rounded up to a multiple of `size`.
    """
    if Term is MaskedSquares:
        sum_columns_unrolled(term, <Any*> NULL, <Any*> NULL, operands[0], y_step, size, rows, width, sums)
    elif operands.layer_count == 1:
        sum_columns_of_layers(term, <One*> NULL, operands, y_step, size, rows, width, sums)
    elif operands.layer_count == 3:
        sum_columns_of_layers(term, <Three*> NULL, operands, y_step, size, rows, width, sums)
    else:
        sum_columns_of_layers(term, <Any*> NULL, operands, y_step, size, rows, width, sums)


cdef inline Py_ssize_t row_sum_room(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    """Return how many floats sum_rows() touches in its target. It touches twice as many in its source."""
    return whole_vectors(count + size) + (ABREAST + 2) * LANES


cdef inline vec short_row_sum(Size* _size, const float* source) noexcept nogil:
    cdef vec first = load(source), fifth = load(source + 4), near, far
    if Size is Seven:
        near, far = first + fifth, fifth + load(source + 8)
        return (near + slid(first, fifth, 3)) + (slid(near, far, 1) + slid(near, far, 2))
    elif Size is Five:
        return (first + fifth + slid(first, fifth, 1)) + (slid(first, fifth, 2) + slid(first, fifth, 3))
    else:
        return first + slid(first, fifth, 1) + slid(first, fifth, 2)


cdef void sum_rows_unrolled(
    Size* known_size, float* source, Py_ssize_t count, Py_ssize_t size, float* target, const Job* weighting
) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef Py_ssize_t triples = size // 3 if Size is Any else 0
    cdef float* threes = source + row_sum_room(count, size)
    cdef const float* tap
    cdef vec totals[ABREAST]
    cdef vec gain = splat(weighting.gain if weighting else 0)
    cdef vec bias = splat(weighting.bias if weighting else 0) * gain + splat(EXP_SHIFT)
    if triples:
        for i in range(vectors_in(count + size)):
            tap = source + i * LANES
            store(threes + i * LANES, load(tap) + load(tap + 1) + load(tap + 2))
    for i in range((vectors_in(count) + ABREAST - 1) // ABREAST):
        tap = threes if triples else source
        for j in range(ABREAST):
            totals[j] = load(tap + j * LANES) if Size is Any else short_row_sum(known_size, source + j * LANES)
        for k in range(1, triples):
            for j in range(ABREAST):
                totals[j] += load(threes + j * LANES + 3 * k)
        if Size is Any:
            for k in range(max(3 * triples, 1), size):
                for j in range(ABREAST):
                    totals[j] += load(source + j * LANES + k)
        if weighting:
            for j in range(ABREAST):
                totals[j] = shifted_exp2(bias - totals[j] * gain)
        for j in range(ABREAST):
            store(target + j * LANES, totals[j])
        source += ABREAST * LANES
        threes += ABREAST * LANES
        target += ABREAST * LANES


cdef inline void sum_rows(
    float* source, Py_ssize_t count, Py_ssize_t size, float* target, const Job* weighting
) noexcept nogil:
    """Set target[i] to source[i] + ... + source[i + size - 1], turned into a weight if there is a `weighting`."""
    if size == 3:
        sum_rows_unrolled(<Three*> NULL, source, count, size, target, weighting)
    elif size == 5:
        sum_rows_unrolled(<Five*> NULL, source, count, size, target, weighting)
    elif size == 7:
        sum_rows_unrolled(<Seven*> NULL, source, count, size, target, weighting)
    else:
        sum_rows_unrolled(<Any*> NULL, source, count, size, target, weighting)
