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
PRIMITIVE void prefetch(const float *source) { __builtin_prefetch(source, 0, 2); } /* any address will do */
PRIMITIVE vec splat(float value) { return value - (vec){0}; }

/* Keeps the compiler from loading a value again for each of its uses, which is slow if it is not aligned. */
PRIMITIVE vec in_register(vec value) {
#ifdef X86
    __asm__("" : "+v"(value));
#endif
    return value;
}

/* Returns a < b ? yes : no, lane by lane. */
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

/* A tag in a float's lowest bits stays with it when floats are sorted. */
#define TAGS 4096
PRIMITIVE vec with_tag(vec a, int tag) { return (vec)(((int_vec)a & -TAGS) | tag); }
PRIMITIVE int tag_of(float a) { return ((int_vec)splat(a))[0] & (TAGS - 1); }

PRIMITIVE void store_integers(int32_t *to, vec value) {
    int_vec integers = __builtin_convertvector(value, int_vec);
    __builtin_memcpy(to, &integers, sizeof integers);
}

/* Returns 1 / a, within a relative error of 4e-4. */
PRIMITIVE vec rough_reciprocal(vec a) {
#if defined(__AVX512F__)
    return _mm512_rcp14_ps(a);
#elif defined(X86)
    return X86(rcp_ps)(a);
#else
    return 1.0f / a;
#endif
}

/* Returns 1 / sqrt(a) for a normal, positive a, within a relative error of 3e-7.
   One step of Newton's method refines the processor's guess. */
PRIMITIVE vec reciprocal_root(vec a) {
    vec guess;
#if defined(__AVX512F__)
    guess = _mm512_rsqrt14_ps(a);
#elif defined(X86)
    guess = X86(rsqrt_ps)(a);
#else
    for (int lane = 0; lane < LANES; lane++) guess[lane] = 1 / __builtin_sqrtf(a[lane]);
#endif
    return guess * (1.5f - 0.5f * a * guess * guess);
}

#define SHORT_LANES (2 * LANES)
typedef int16_t shorts __attribute__((vector_size(4 * LANES), aligned(2)));
PRIMITIVE shorts load_shorts(const int16_t *from) { return *(const shorts *)from; }
PRIMITIVE void store_shorts(int16_t *to, shorts value) { *(shorts *)to = value; }
PRIMITIVE shorts no_shorts(void) { return (shorts){0}; }

/* Eight floats, whatever the processor's width, for work on rows of that length. */
typedef float octet __attribute__((vector_size(32), aligned(4)));
#define load_octet(from) (*(const octet *)(from))
#define store_octet(to, value) (*(octet *)(to) = (value))
#define octet_of(value) ((float)(value) - (octet){0})
#define sum_octet(a) ((((a)[0] + (a)[4]) + ((a)[2] + (a)[6])) + (((a)[1] + (a)[5]) + ((a)[3] + (a)[7])))

/* These work on 8x8 matrices. A vector holds half a row of matrix a, one row of it, or a row each of a and b. */
#define ROW_PARTS (LANES == 4 ? 2 : 1)
#define ROWS_PER_VECTOR (LANES == 16 ? 2 : 1)
#if defined(__AVX512F__)
PRIMITIVE vec load_rows(const float *a, const float *b) {
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm256_loadu_ps(a)), _mm256_loadu_ps(b), 1);
}
PRIMITIVE void store_rows(float *a, float *b, vec rows) {
    _mm256_storeu_ps(a, _mm512_castps512_ps256(rows));
    _mm256_storeu_ps(b, _mm512_extractf32x8_ps(rows, 1));
}
PRIMITIVE void add_to_rows(float *a, float *b, vec rows) { /* a and b may overlap */
    _mm256_storeu_ps(a, _mm256_loadu_ps(a) + _mm512_castps512_ps256(rows));
    _mm256_storeu_ps(b, _mm256_loadu_ps(b) + _mm512_extractf32x8_ps(rows, 1));
}
#else
PRIMITIVE vec load_rows(const float *a, const float *b) { return load(a); }
PRIMITIVE void store_rows(float *a, float *b, vec rows) { store(a, rows); }
PRIMITIVE void add_to_rows(float *a, float *b, vec rows) { store(a, load(a) + rows); }
#endif

/* Transposes each 4x4 square of four vectors. */
PRIMITIVE void transpose_squares(vec *v) {
#ifdef X86
    vec a = X86(unpacklo_ps)(v[0], v[1]), b = X86(unpackhi_ps)(v[0], v[1]);
    vec c = X86(unpacklo_ps)(v[2], v[3]), d = X86(unpackhi_ps)(v[2], v[3]);
    v[0] = X86(shuffle_ps)(a, c, 0x44), v[1] = X86(shuffle_ps)(a, c, 0xEE);
    v[2] = X86(shuffle_ps)(b, d, 0x44), v[3] = X86(shuffle_ps)(b, d, 0xEE);
#else
    vec a = v[0], b = v[1], c = v[2], d = v[3];
    for (int i = 0; i < 4; i++) v[i] = (vec){a[i], b[i], c[i], d[i]};
#endif
}

/* Transposes eight rows. If a row takes two vectors, the eight left halves come first, and then the right ones. */
PRIMITIVE void transpose(vec *v) {
    for (int i = 0; i < 2 * ROW_PARTS; i++) transpose_squares(v + 4 * i);
    for (int i = 0; i < 4; i++) {
        vec upper = v[i], lower = v[i + 4];
#if defined(__AVX512F__)
        v[i] = _mm512_mask_shuffle_f32x4(upper, 0xF0F0, lower, lower, 0xA0);
        v[i + 4] = _mm512_mask_shuffle_f32x4(lower, 0x0F0F, upper, upper, 0xF5);
#elif defined(__AVX2__)
        v[i] = _mm256_permute2f128_ps(upper, lower, 0x20);
        v[i + 4] = _mm256_permute2f128_ps(upper, lower, 0x31);
#else
        (void)upper, v[i + 4] = v[i + 8], v[i + 8] = lower;
#endif
    }
}

/* Returns what a load from `by` floats further on would give, if `next` was loaded from 4 floats further on than `here`.
   Such a shuffle is cheaper than a load that straddles two cache lines. `by` must be a constant from 1 to 3. */
#if LANES == 4
#define SLID_LANES(by) SLID_QUAD(0, by)
#elif LANES == 8
#define SLID_LANES(by) SLID_QUAD(0, by), SLID_QUAD(4, by)
#else
#define SLID_LANES(by) SLID_QUAD(0, by), SLID_QUAD(4, by), SLID_QUAD(8, by), SLID_QUAD(12, by)
#endif
#define SLID_LANE(quad, i) (quad + (i < 4 ? i : LANES + i - 4))
#define SLID_QUAD(quad, by) \
    SLID_LANE(quad, by), SLID_LANE(quad, by + 1), SLID_LANE(quad, by + 2), SLID_LANE(quad, by + 3)
#ifdef __clang__
#define slid(here, next, by) __builtin_shufflevector(here, next, SLID_LANES(by))
#else
#define slid(here, next, by) __builtin_shuffle(here, next, (int_vec){SLID_LANES(by)})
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

/* Returns 2^min(x - EXP_SHIFT, 0), within 7e-6. It stops at 2^-90, which keeps slow subnormals out of later products.
   The shift, which a caller adds for free, makes the two bounds opposite, so that one instruction applies both. */
#define EXP_SHIFT 45.0f
#define UNSHIFTED(coefficient) (coefficient * 0x1p-45f)
PRIMITIVE vec shifted_exp2(vec x) {
#if defined(__AVX512F__)
    x = _mm512_range_ps(x, splat(EXP_SHIFT), 2); /* the lesser magnitude, with the sign of x */
    vec f = _mm512_reduce_ps(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    vec power = UNSHIFTED(0.24128021f) + f * (UNSHIFTED(0.05224247f) + f * UNSHIFTED(0.01342668f));
    return _mm512_scalef_ps(UNSHIFTED(1.0f) + f * (UNSHIFTED(0.69304484f) + f * power), x);
#else
    x = vmin(vmax(x, splat(-EXP_SHIFT)), splat(EXP_SHIFT));
    vec rounded = x + 12582912.0f; /* the low bits now hold the nearest integer */
    vec f = x - (rounded - 12582912.0f);
    vec power = UNSHIFTED(0.24024099f) + f * (UNSHIFTED(0.05590642f) + f * UNSHIFTED(0.00958285f));
    power = UNSHIFTED(1.0f) + f * (UNSHIFTED(0.69312419f) + f * power);
    typedef uint32_t bits __attribute__((vector_size(4 * LANES)));
    return (vec)((bits)power + ((bits)rounded << 23));
#endif
}
PRIMITIVE vec vexp2(vec x) { return shifted_exp2(x + EXP_SHIFT); } /* for x <= 0 */

#endif
