"""The parallel loop of all kernels: tiles are shared among threads, each of which has its own scratch space.

Each thread takes the next tile from a shared counter until none is left. The calling thread works too. Now and
then it takes the GIL, to run signal handlers and to report progress.
"""

from imnoise._core.progress import report

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.stdlib cimport calloc, free
from libc.string cimport memset

cdef extern from *:
    """
    #define atomic_add(target, amount) __atomic_fetch_add(target, amount, __ATOMIC_SEQ_CST)
    #define atomic_read(target) __atomic_load_n(target, __ATOMIC_SEQ_CST)
    """
    Py_ssize_t atomic_add(Py_ssize_t* target, Py_ssize_t amount) noexcept nogil
    Py_ssize_t atomic_read(Py_ssize_t* target) noexcept nogil

cdef extern from "system.h" nogil:
    void* allocate_aligned(size_t alignment, size_t size) noexcept
    void free_aligned(void* block) noexcept
    double now() noexcept
    void nap() noexcept

cdef double SIGNAL_INTERVAL = 0.05  # seconds between checks for signals, each of which takes the GIL
cdef double SPIN_TIME = 0.002  # seconds for which the idle calling thread spins before it starts to sleep
cdef size_t CACHE_LINE = 64

ctypedef struct Run:
    TileFunction function
    const void* job
    Py_ssize_t extent[4]
    Py_ssize_t shape[4]
    Py_ssize_t counts[4]
    Py_ssize_t tiles, dealt, busy, stop  # tiles in all, tiles handed out, threads at work, nonzero to give up
    double next_signal_check
    void* errors  # a list, for what a signal handler raises


cdef void attend_to_python(Run* run) noexcept with gil:
    try:
        PyErr_CheckSignals()
        report(<double> (min(atomic_read(&run.dealt), run.tiles) - atomic_read(&run.busy)) / run.tiles)
    except BaseException as error:
        (<list> run.errors).append(error)
        atomic_add(&run.stop, 1)


cdef bint interrupted(Worker* worker) noexcept nogil:
    """Return whether the run should stop. A tile function that can take long calls this now and then."""
    cdef Run* run = <Run*> worker.run
    if worker.is_caller and now() > run.next_signal_check:
        attend_to_python(run)
        run.next_signal_check = now() + SIGNAL_INTERVAL
    return atomic_read(&run.stop) != 0


cdef void* scratch(Worker* worker, size_t size) noexcept nogil:
    """Return an aligned buffer that lasts for this tile. It holds zeros, or what an earlier tile left.

    Buffers are separate allocations, so that AddressSanitizer sees an overrun of any of them.
    """
    cdef int slot = worker.buffers_taken
    if slot == MAX_BUFFERS:
        worker.out_of_memory = True
        return NULL
    worker.buffers_taken += 1
    if size > worker.sizes[slot]:
        free_aligned(worker.buffers[slot])
        worker.buffers[slot] = allocate_aligned(CACHE_LINE, size)
        if worker.buffers[slot] == NULL:
            worker.sizes[slot] = 0
            worker.out_of_memory = True
            return NULL
        memset(worker.buffers[slot], 0, size)
        worker.sizes[slot] = size
    return worker.buffers[slot]


cdef Tile locate(const Run* run, Py_ssize_t index) noexcept nogil:
    cdef Py_ssize_t start[4]
    cdef Py_ssize_t size[4]
    cdef int axis
    for axis in range(3, -1, -1):
        start[axis] = index % run.counts[axis] * run.shape[axis]
        size[axis] = min(run.shape[axis], run.extent[axis] - start[axis])
        index //= run.counts[axis]
    return Tile(start[0], start[1], start[2], start[3], size[0], size[1], size[2], size[3])


cdef void work(Run* run, Worker* worker, bint is_caller) noexcept nogil:
    cdef Py_ssize_t index
    cdef Tile tile
    cdef double idle_since
    worker.run = run
    worker.is_caller = is_caller
    atomic_add(&run.busy, 1)
    while not interrupted(worker):
        index = atomic_add(&run.dealt, 1)
        if index >= run.tiles:
            break
        tile = locate(run, index)
        worker.buffers_taken = 0
        run.function(run.job, &tile, worker)
        if worker.out_of_memory:
            atomic_add(&run.stop, 1)
    atomic_add(&run.busy, -1)

    # Only the calling thread receives Ctrl-C, so it keeps checking until the others are done.
    idle_since = now()
    while is_caller and atomic_read(&run.busy) and not interrupted(worker):
        if now() > idle_since + SPIN_TIME:
            nap()


cdef int run_tiles(TileFunction function, const void* job, extent, tile_shape, int workers) except -1:
    """Call `function` on every tile of `extent`. Both shapes are (channels, depth, height, width).

    The tiles do not depend on `workers`, so neither does a result.
    """
    cdef Run run
    cdef list errors = []
    cdef int axis, thread, slot
    cdef bint out_of_memory = False
    memset(&run, 0, sizeof(run))
    run.function = function
    run.job = job
    run.errors = <void*> errors
    run.next_signal_check = now() + SIGNAL_INTERVAL
    run.tiles = 1
    for axis in range(4):
        run.extent[axis] = extent[axis]
        run.shape[axis] = max(tile_shape[axis], 1)
        run.counts[axis] = (run.extent[axis] + run.shape[axis] - 1) // run.shape[axis]
        run.tiles *= run.counts[axis]
    workers = max(min(workers, run.tiles), 1)

    cdef Worker* states = <Worker*> calloc(workers, sizeof(Worker))
    if states == NULL:
        raise MemoryError("could not allocate the threads' state")
    for thread in prange(workers, nogil=True, num_threads=workers, schedule="static", chunksize=1):
        work(&run, &states[thread], threadid() == 0)
    for thread in range(workers):
        out_of_memory |= states[thread].out_of_memory
        for slot in range(MAX_BUFFERS):
            free_aligned(states[thread].buffers[slot])
    free(states)
    if errors:
        raise errors[0]
    if out_of_memory:
        raise MemoryError("could not allocate a tile's scratch space; use a smaller window or fewer workers")
    return 0
