/* The power cone s0^a s1^b >= |s2|, with a + b = 1. Its dual cone has the two faces
 * psi = G - z2 and G + z2, where G = (z0 / a)^a (z1 / b)^b. */
#include "barrier.h"

LANES_INLINE lanes weighted_mean(double a, lanes first, lanes second) {
    return second * exponential(a * logarithm(first / second));
}

/* G, the one transcendental number that the barrier needs. */
LANES_INLINE lanes power_key(double a, const lanes *z) {
    return weighted_mean(a, z[0] * (1 / a), z[1] * (1 / (1 - a)));
}

/* Positive inside the cone, or inside the dual cone. */
LANES_INLINE lanes power_margin(double a, int dual, const lanes *v) {
    const lanes mean = dual ? power_key(a, v) : weighted_mean(a, v[0], v[1]);
    return if_less(splat(0.0), smaller(v[0], v[1]), mean - magnitude(v[2]), splat(-1.0));
}

LANES_INLINE Barrier power_barrier(double a, const lanes *z, lanes G) {
    const double b = 1 - a;
    const lanes zero = splat(0.0), one = splat(1.0), u = 1.0 / z[0], v = 1.0 / z[1];
    const lanes first = a * G * u, second = b * G * v, least = 1e-16 * G;
    return (Barrier){
        2, {1.0 / larger(G - z[2], least), 1.0 / larger(G + z[2], least)},
        {{first, second, -one}, {first, second, one}}, a * b * G,
        {a * b * first, a * b * second, zero}, {u, -v, zero}, {-u * u, v * v, zero},
        {b, a, 0.0}, {u, v, zero},
    };
}

/* The z with -F'(z) = s. There w = 1 - (z2 / G)^2 has 1 - w = D(w) (s2 / mean of s)^2, where
 * D(w) = (1 + w b / 2a)^2a (1 + w a / 2b)^2b is nearly 1 + w. */
LANES_INLINE void power_shadow(double a, const lanes *s, lanes *z) {
    const double b = 1 - a;
    const lanes mean = weighted_mean(a, s[0], s[1]), share = s[2] / mean;
    const lanes rho = smaller(share * share, splat(1 - 1e-15));
    lanes w = (1.0 - rho) / (1.0 + rho), D = splat(1.0);
    for (int i = 0; i < 3; i++) {
        const lanes p = 1.0 + (b / (2 * a)) * w, q = 1.0 + (a / (2 * b)) * w;
        const lanes half = weighted_mean(a, p, q), slope = half * half * (b * q + a * p) / (p * q);
        const lanes move = (1.0 - w - rho * half * half) / (1.0 + rho * slope);
        w = larger(w + move, 0.5 * w), D = half * half + slope * move;
    }
    const lanes u = 2.0 / w;
    z[0] = (a * u + b) / s[0], z[1] = (b * u + a) / s[1], z[2] = -u * D * share / mean;
}

/* The point with -F'(v) = v. */
LANES_INLINE void power_centre(double a, double *v) {
    v[0] = sqrt(1 + a), v[1] = sqrt(2 - a), v[2] = 0.0;
}
