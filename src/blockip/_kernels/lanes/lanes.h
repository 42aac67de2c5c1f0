/* One double for each of LANES blocks, and the few operations that C's operators lack.
 * The build sets LANES to the width of the registers: a wider type is slower than scalar code. */
#ifndef BLOCKIP_LANES_H
#define BLOCKIP_LANES_H
#include <math.h>
#include <stddef.h>

#if defined(__GNUC__)
#define LANES_INLINE static inline __attribute__((always_inline))
#else
#define LANES_INLINE static __forceinline
#endif

#if LANES == 1

typedef double lanes;
LANES_INLINE lanes splat(double a) { return a; }
LANES_INLINE lanes if_less(lanes a, lanes b, lanes yes, lanes no) { return a < b ? yes : no; }
LANES_INLINE lanes magnitude(lanes a) { return fabs(a); }
LANES_INLINE double lane(lanes a, int i) { (void)i; return a; }

#else

typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef long long lane_bits __attribute__((vector_size(8 * LANES), aligned(8)));
LANES_INLINE lanes splat(double a) { return a - (lanes){0}; }
LANES_INLINE lanes if_less(lanes a, lanes b, lanes yes, lanes no) {
    lane_bits mask = (lane_bits)(a < b);
    return (lanes)((mask & (lane_bits)yes) | (~mask & (lane_bits)no));
}
LANES_INLINE lanes magnitude(lanes a) { return (lanes)((lane_bits)a & 0x7fffffffffffffffLL); }
LANES_INLINE double lane(lanes a, int i) { return a[i]; }

#endif

#if LANES == 8 && defined(__AVX512F__)
#define NATIVE(name) _mm512_##name##_pd
#elif LANES == 4 && defined(__AVX__)
#define NATIVE(name) _mm256_##name##_pd
#elif LANES == 2 && defined(__SSE2__)
#define NATIVE(name) _mm_##name##_pd
#endif

#ifdef NATIVE
#include <immintrin.h>
LANES_INLINE lanes larger(lanes a, lanes b) { return NATIVE(max)(a, b); }
LANES_INLINE lanes smaller(lanes a, lanes b) { return NATIVE(min)(a, b); }
LANES_INLINE lanes root(lanes a) { return NATIVE(sqrt)(a); }
#else
LANES_INLINE lanes larger(lanes a, lanes b) { return if_less(b, a, a, b); }
LANES_INLINE lanes smaller(lanes a, lanes b) { return if_less(a, b, a, b); }
LANES_INLINE lanes root(lanes a) {
    for (int i = 0; i < LANES; i++) ((double *)&a)[i] = sqrt(lane(a, i));
    return a;
}
#endif

LANES_INLINE int any_less(lanes a, lanes b) {
#if LANES == 8 && defined(NATIVE)
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0;
#elif defined(NATIVE)
    return NATIVE(movemask)((lanes)(a < b));
#else
    int any = 0;
    for (int i = 0; i < LANES; i++) any |= lane(a, i) < lane(b, i);
    return any;
#endif
}

/* Ask for the `count` values that a pass towards lower addresses will reach a page from here. */
LANES_INLINE void fetch_below(const lanes *here, int count) {
#if LANES > 1
    for (int bytes = 0; bytes < 8 * LANES * count; bytes += 64)
        __builtin_prefetch((const void *)((size_t)here - 4096 - bytes));
#endif
}

/* The same for a pass towards higher addresses. */
LANES_INLINE void fetch_above(const lanes *here, int count) {
#if defined(__GNUC__)
    for (int bytes = 0; bytes < 8 * LANES * count; bytes += 64)
        __builtin_prefetch((const void *)((size_t)here + 4096 + bytes));
#endif
}

/* Lanes from and to numbers that lie `stride` apart. */
LANES_INLINE lanes load_across(const double *from, ptrdiff_t stride) {
#if LANES == 1
    return *from;
#else
    lanes a;
    for (int i = 0; i < LANES; i++) a[i] = from[i * stride];
    return a;
#endif
}

LANES_INLINE void store_across(double *to, ptrdiff_t stride, lanes a) {
    for (int i = 0; i < LANES; i++) to[i * stride] = lane(a, i);
}

/* Single precision. Numbers whose squares would be denormal, and so slow, become zero. */
LANES_INLINE void store_single(float *out, lanes a) {
    a = if_less(magnitude(a), splat(1e-18), splat(0.0), a);
#if LANES == 1
    *out = (float)a;
#else
    typedef float singles __attribute__((vector_size(4 * LANES), aligned(4)));
    *(singles *)out = __builtin_convertvector(a, singles);
#endif
}

/* Cython's inline functions are templates here: a constant argument removes a branch from a loop. */
#if defined(__GNUC__)
#undef CYTHON_INLINE
#define CYTHON_INLINE __inline__ __attribute__((always_inline))
#endif

LANES_INLINE double lane_sum(lanes a) {
    double total = lane(a, 0);
    for (int i = 1; i < LANES; i++) total += lane(a, i);
    return total;
}

LANES_INLINE double lane_max(lanes a) {
    double most = lane(a, 0);
    for (int i = 1; i < LANES; i++) most = lane(a, i) > most ? lane(a, i) : most;
    return most;
}

#endif
