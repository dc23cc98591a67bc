# Threads, scratch space and Ctrl-C for every kernel. A kernel supplies the work of one tile.

cdef enum:
    MAX_BUFFERS = 48

ctypedef struct Tile:
    Py_ssize_t c, z, y, x
    Py_ssize_t channels, depth, height, width

ctypedef struct Worker:
    void* run
    bint is_caller
    bint out_of_memory  # A tile function must return at once if this is set after its calls to scratch().
    int buffers_taken
    void* buffers[MAX_BUFFERS]
    size_t sizes[MAX_BUFFERS]

ctypedef void (*TileFunction)(const void* job, const Tile* tile, Worker* worker) noexcept nogil

cdef int run_tiles(TileFunction function, const void* job, extent, tile_shape, int workers) except -1
cdef void* scratch(Worker* worker, size_t size) noexcept nogil
cdef bint interrupted(Worker* worker) noexcept nogil
