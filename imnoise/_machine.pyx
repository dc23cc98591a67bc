"""What the processor and the OpenMP runtime offer. Built for the baseline, so it loads anywhere."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #define HAS_AVX512 (HAS_AVX2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") \
                        && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
    #else
    #define HAS_AVX2 0
    #define HAS_AVX512 0
    #endif

    #ifdef _OPENMP
    #include <omp.h>
    #define OPENMP_VERSION _OPENMP
    #else
    #define OPENMP_VERSION 0
    #define omp_get_max_threads() 1
    #define omp_get_num_places() 0
    #define omp_get_place_num_procs(place) 0
    #define omp_get_place_proc_ids(place, ids) ((void)0)
    #endif

    /* LLVM's runtime looks after fork itself. */
    #if defined(_OPENMP) && !defined(__clang__)
    #define release_pool() omp_pause_resource_all(omp_pause_soft)
    #else
    #define release_pool() ((void)0)
    #endif
    """
    bint HAS_AVX2, HAS_AVX512
    const char* BUILT_SETS
    int OPENMP_VERSION
    int omp_get_max_threads()
    int omp_get_num_places()
    int omp_get_place_num_procs(int place)
    void omp_get_place_proc_ids(int place, int* ids)
    void release_pool()


def instruction_sets():
    """The instruction sets that were built and that this processor runs, slowest first."""
    runs = ["baseline"] + ["avx2"] * HAS_AVX2 + ["avx512"] * HAS_AVX512
    return [name for name in runs if name in BUILT_SETS.decode().split()]


def openmp_version():
    """The OpenMP release as yyyymm, or 0 in a serial build."""
    return OPENMP_VERSION


def openmp_threads():
    """OpenMP's own limit, which OMP_NUM_THREADS and threadpoolctl set."""
    return omp_get_max_threads()


def openmp_cores():
    """The cores over which OMP_PROC_BIND or OMP_PLACES spreads OpenMP's threads: none if they are not bound."""
    cores = set()
    for place in range(omp_get_num_places()):
        ids = bytearray(sizeof(int) * omp_get_place_num_procs(place))
        omp_get_place_proc_ids(place, <int*> <char*> ids)
        cores.update(memoryview(ids).cast("i"))
    return cores


def release_threads():
    """End the calling thread's idle workers. They start again when needed."""
    release_pool()
