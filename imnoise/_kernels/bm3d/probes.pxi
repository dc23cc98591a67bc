# These let the tests run each unit on its own. Arrays are contiguous float32, or int32 for offsets.

def probe_matching(image, corner, offsets, penalties, phases, groups):
    """Fill `groups` (row, column, rank, 3) for references from `corner` on. `phases` is room for the guide."""
    cdef Py_ssize_t phase_step = phases.shape[2], keep = groups.shape[2] - 1, y, x
    cdef Guide guide = Guide(floats(phases), 1, 0, STEP * phase_step, phase_step)
    cdef References block = References(0, corner[0], corner[1], groups.shape[0], groups.shape[1])
    cdef Search search = Search(offsets_in(offsets), floats(penalties), len(offsets), keep)
    memory = bytearray(sizeof(Matcher))
    cdef Matcher* matcher = <Matcher*> <char*> memory
    for x in range(BLOCK_ROWS * CELL_PITCH):
        matcher.levels[x] = 1
    for y in range(len(image)):
        sort_columns(floats(image[y]), image.shape[1], floats(phases[y]), phase_step)
    match(&guide, &block, &search, matcher)
    for y in range(block.rows):
        for x in range(block.columns):
            list_group(&search, matcher, y, x, INFINITY, offsets_in(groups[y, x]))


def probe_variances(tables, offsets, variances):
    cdef Noise noise = noise_of(tables)
    cdef int32_t slots[MOST_PATCHES * MOST_PATCHES]
    find_slots(&noise, offsets_in(offsets), len(offsets), slots)
    group_variances(&noise, 0, slots, len(offsets), floats(variances))


def probe_filter(image, pilot, offsets, tables, scales, taper, sums, weights):
    """Filter the group at `offsets` into `sums`, and fill `weights` for the pixels from (7, 7) on.

    With a `pilot` this is the second stage.
    """
    cdef Job job
    cdef Frame frame
    cdef Spectra spectra
    corners, columns = 0 * sums, sums[0].copy()
    describe_filter(&job, pilot is not None, tables, scales, taper)
    frame.channels, frame.y_step, frame.z_step, frame.plane = 1, image.shape[1], 0, 0
    frame.noisy, frame.pilot, frame.sums, frame.corner_weights = (
        floats(image), floats(pilot), floats(sums), floats(corners)
    )
    frame.levels = NULL
    filter_group(&job, &frame, 0, offsets_in(offsets), len(offsets), &spectra)
    for y, row in enumerate(weights):
        spread_weights(floats(corners[y + 7, 7:]), frame.y_step, job.taper, len(row), floats(columns), floats(row))
