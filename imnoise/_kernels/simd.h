/* Vector primitives, in the vector extensions of GCC and Clang. Arithmetic operators work on these types. */
#ifndef IMNOISE_SIMD_H
#define IMNOISE_SIMD_H

#include <stdint.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

#if defined(__AVX512F__)
#define LANES 16
#define X86(name) _mm512_##name
#elif defined(__AVX2__)
#define LANES 8
#define X86(name) _mm256_##name
#else
#define LANES 4
#if defined(__SSE2__)
#define X86(name) _mm_##name
#endif
#endif

#define PRIMITIVE static inline __attribute__((always_inline))

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef float unaligned_vec __attribute__((vector_size(4 * LANES), aligned(4)));
typedef int32_t int_vec __attribute__((vector_size(4 * LANES)));

PRIMITIVE vec load(const float *from) { return *(const unaligned_vec *)from; }
PRIMITIVE void store(float *to, vec value) { *(unaligned_vec *)to = value; }
PRIMITIVE vec splat(float value) { return value - (vec){0}; }

/* Lane by lane, a < b ? yes : no. */
PRIMITIVE vec if_less(vec a, vec b, vec yes, vec no) {
    int_vec mask = a < b;
    return (vec)((mask & (int_vec)yes) | (~mask & (int_vec)no));
}

#ifdef X86
PRIMITIVE vec vmin(vec a, vec b) { return X86(min_ps)(a, b); }
PRIMITIVE vec vmax(vec a, vec b) { return X86(max_ps)(a, b); }
#else
PRIMITIVE vec vmin(vec a, vec b) { return if_less(a, b, a, b); }
PRIMITIVE vec vmax(vec a, vec b) { return if_less(b, a, a, b); }
#endif
PRIMITIVE vec vabs(vec a) { return (vec)((int_vec)a & 0x7FFFFFFF); }

PRIMITIVE int any_less(vec a, vec b) {
#if defined(__AVX512F__)
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ) != 0;
#elif defined(X86)
    return X86(movemask_ps)((vec)(a < b)) != 0;
#else
    int_vec mask = a < b;
    return (mask[0] | mask[1] | mask[2] | mask[3]) != 0;
#endif
}

/* A label in a float's lowest bits rides along when floats are sorted. */
#define TAGS 4096
PRIMITIVE vec with_tag(vec a, int tag) { return (vec)(((int_vec)a & -TAGS) | tag); }
PRIMITIVE int tag_of(float a) { return ((int_vec)splat(a))[0] & (TAGS - 1); }

/* For 8x8 matrices, of which a vector holds half a row, one row or two. */
#if defined(__AVX512F__)
PRIMITIVE vec repeat_row(const float *row) { return _mm512_broadcast_f32x8(_mm256_loadu_ps(row)); }
PRIMITIVE vec repeat_entry(const float *rows, int k) {
    return _mm512_permutexvar_ps((__m512i)((int_vec){0, 0, 0, 0, 0, 0, 0, 0, 8, 8, 8, 8, 8, 8, 8, 8} + k), load(rows));
}
#else
PRIMITIVE vec repeat_row(const float *row) { return load(row); }
PRIMITIVE vec repeat_entry(const float *rows, int k) { return splat(rows[k]); }
#endif

PRIMITIVE float sum_lanes(vec a) {
#if defined(__AVX512F__)
    return _mm512_reduce_add_ps(a);
#else
    float total = 0;
    for (int lane = 0; lane < LANES; lane++) total += a[lane];
    return total;
#endif
}

/* 2^x for x <= 0, within 4e-6. It stops at 2^-90, which keeps slow subnormals out of later products. */
PRIMITIVE vec vexp2(vec x) {
    x = vmax(x, splat(-90.0f));
#if defined(__AVX512F__)
    vec f = _mm512_reduce_ps(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    return _mm512_scalef_ps(1.0f + f * (0.69304484f + f * (0.24128021f + f * (0.05224247f + f * 0.01342668f))), x);
#else
    vec rounded = x + 12582912.0f; /* the low bits now hold the nearest integer */
    vec f = x - (rounded - 12582912.0f);
    vec power = 1.0f + f * (0.69312419f + f * (0.24024099f + f * (0.05590642f + f * 0.00958285f)));
    typedef uint32_t bits __attribute__((vector_size(4 * LANES)));
    return (vec)((bits)power + ((bits)rounded << 23));
#endif
}

#endif
