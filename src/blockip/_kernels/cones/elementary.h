/* The logarithm and the exponential in lanes, to a few rounding errors. */
#ifndef BLOCKIP_ELEMENTARY_H
#define BLOCKIP_ELEMENTARY_H
#include "../lanes/lanes.h"

#if LANES == 1

LANES_INLINE lanes logarithm(lanes a) { return log(a); }
LANES_INLINE lanes exponential(lanes a) { return exp(a); }

#else

typedef unsigned long long lane_words __attribute__((vector_size(8 * LANES), aligned(8)));
/* log 2, as a part with trailing zeros and the rest. */
#define LOG2_HIGH 0x1.62e42fee00000p-1
#define LOG2_LOW 0x1.a39ef35793c76p-33

/* For a positive normal number 2^k m, with m near 1: k log 2 + 2 atanh((m - 1) / (m + 1)). */
static inline lanes logarithm(lanes a) {
    const lane_words half_root = (lane_words)splat(0x1.6a09e667f3bcdp-1);
    const lane_words moved = (lane_words)a + ((lane_words)splat(1.0) - half_root);
    const lanes k = (lanes)((moved >> 52) | (lane_words)splat(0x1p52)) - (0x1p52 + 1023);
    const lanes m = (lanes)((moved & 0xfffffffffffffULL) + half_root);
    const lanes t = (m - 1.0) / (m + 1.0), u = t * t, v = u * u;
    const lanes odd = 1. / 3 + v * (1. / 7 + v * (1. / 11 + v * (1. / 15 + v * (1. / 19))));
    const lanes even = 1. / 5 + v * (1. / 9 + v * (1. / 13 + v * (1. / 17 + v * (1. / 21))));
    return k * LOG2_HIGH + (2.0 * t + (2.0 * t * (u * odd + v * even) + k * LOG2_LOW));
}

/* 2^k times Taylor's series at what is left. */
static inline lanes exponential(lanes a) {
    a = smaller(larger(a, splat(-708.0)), splat(709.0));
    const lanes rounded = a * 0x1.71547652b82fep0 + 0x1.8p52, k = rounded - 0x1.8p52;
    const lanes r = (a - k * LOG2_HIGH) - k * LOG2_LOW, u = r * r;
    const lanes even = 1. / 2 + u * (1. / 24 + u * (1. / 720 + u * (1. / 40320
        + u * (1. / 3628800 + u * (1. / 479001600)))));
    const lanes odd = 1. / 6 + u * (1. / 120 + u * (1. / 5040 + u * (1. / 362880
        + u * (1. / 39916800 + u * (1. / 6227020800)))));
    return (1.0 + (r + u * (even + r * odd))) * (lanes)(((lane_words)rounded + 1023) << 52);
}

#endif
#endif
