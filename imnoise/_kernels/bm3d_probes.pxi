# Each unit on its own, for the tests. Arrays are contiguous float32, or int32 for offsets.

def probe_matching(image, corner, offsets, penalties, phases, groups):
    """Fill `groups` (row, column, rank, 3) for references from `corner` on. `phases` is room for the guide."""
    cdef Py_ssize_t phase_step = phases.shape[2], y, x
    cdef Guide guide = Guide(floats(phases), 1, 0, STEP * phase_step, phase_step)
    cdef References block = References(0, corner[0], corner[1], groups.shape[0], groups.shape[1])
    cdef Py_ssize_t keep = groups.shape[2] - 1
    cdef Search search = Search(<Offset*> address_of(offsets, "int32"), floats(penalties), len(offsets), keep)
    cells, rankings = phases.copy(), phases.repeat(MOST_PATCHES)
    for y in range(len(image)):
        sort_columns(floats(image[y]), image.shape[1], floats(phases[y]), phase_step)
    match(&guide, &block, &search, floats(cells), floats(rankings))
    for y in range(block.rows):
        for x in range(block.columns):
            list_group(&block, &search, floats(rankings), y, x, INFINITY, <Offset*> address_of(groups[y, x], "int32"))


def probe_transforms(group, matrix, inverse):
    cdef Transform transform
    prepare_transform(floats(matrix), &transform)
    for patch in group:
        transform_patch(&transform, floats(patch), SIDE, floats(patch))
    (inverse_haar if inverse else haar)(floats(group), len(group))


def probe_shrinkage(spectrum, pilot, covariances, offsets, strength, variances):
    cdef Noise noise = Noise(floats(covariances), len(covariances) // 2)
    group_variances(&noise, <Offset*> address_of(offsets, "int32"), len(offsets), floats(variances))
    return shrink(floats(spectrum), floats(pilot), floats(variances), len(offsets), strength)


def probe_aggregation(patch, taper, window, weight, y, x, sums, corners, weights):
    """Add a patch at (y, x), and fill `weights` for the pixels from (7, 7) on."""
    cdef Py_ssize_t y_step = sums.shape[1]
    columns = sums[0].copy()
    add_patch(floats(patch), floats(window), weight, floats(sums[y, x:]), y_step)
    corners[y, x] += weight
    for row in range(len(weights)):
        spread_weights(
            floats(corners[row + 7, 7:]), y_step, floats(taper), weights.shape[1], floats(columns), floats(weights[row])
        )
