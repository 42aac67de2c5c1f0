/* The exponential cone s0 >= s1 exp(s2 / s1). With r = -z2 > 0, its dual cone is
 * psi = r log(z0 / r) + z1 + r >= 0. */
#include "barrier.h"

/* Positive inside the cone, or inside the dual cone. */
LANES_INLINE lanes exponential_margin(int dual, const lanes *v) {
    const lanes r = dual ? -v[2] : v[1], rest = dual ? v[1] + r : -v[2];
    return if_less(splat(0.0), smaller(v[0], r), r * logarithm(v[0] / r) + rest, splat(-1.0));
}

/* The one transcendental number that the barrier needs. */
LANES_INLINE lanes exponential_key(const lanes *z) { return logarithm(-z[0] / z[2]); }

LANES_INLINE Barrier exponential_barrier(const lanes *z, lanes key) {
    const lanes zero = splat(0.0), one = splat(1.0), r = -z[2], a = 1.0 / z[0], b = 1.0 / r;
    const lanes psi = larger(r * key + z[1] + r, 1e-16 * (r + magnitude(z[1])));
    return (Barrier){
        1, {1.0 / psi}, {{r * a, one, -key}}, r, {zero, zero, -one}, {a, zero, b},
        {-a * a, zero, b * b}, {1.0, 0.0, 1.0}, {a, zero, -b},
    };
}

/* The z with -F'(z) = s. There p = psi / r has p + log(1 + p) = d, and d / 2 is below it. */
LANES_INLINE void exponential_shadow(const lanes *s, lanes *z) {
    const lanes ratio = logarithm(s[0] / s[1]), d = larger(ratio - s[2] / s[1], splat(1e-16));
    lanes p = 0.5 * d;
    for (int i = 0; i < 4; i++) p += (d - p - logarithm(1.0 + p)) * (1.0 + p) / (2.0 + p);
    const lanes r = 1.0 / (p * s[1]);
    z[0] = (r * s[1] + 1.0) / s[0], z[1] = r * (2.0 * p - d + ratio - 1.0), z[2] = -r;
}

/* The point with -F'(v) = v. */
LANES_INLINE void exponential_centre(double *v) {
    v[0] = 1.290927709856958, v[1] = 0.805102001584795, v[2] = -0.827838399065679;
}
