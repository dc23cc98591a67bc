/* The few things that the scheduler needs of the operating system. */

#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#include <malloc.h>
#include <windows.h>

static inline void* allocate_aligned(size_t alignment, size_t size) { return _aligned_malloc(size, alignment); }
static inline void free_aligned(void* block) { _aligned_free(block); }

/* Seconds on a clock that never goes back. */
static inline double now(void) {
    LARGE_INTEGER ticks, per_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&per_second);
    return (double)ticks.QuadPart / per_second.QuadPart;
}

/* The shortest sleep here can last 15 ms, so the thread only gives way. */
static inline void nap(void) { SwitchToThread(); }

#else

#include <stdlib.h>
#include <time.h>

static inline void* allocate_aligned(size_t alignment, size_t size) {
    void* block;
    return posix_memalign(&block, alignment, size) ? NULL : block;
}
static inline void free_aligned(void* block) { free(block); }

static inline double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static inline void nap(void) { nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL); }

#endif
