/* Second-order cones, plain or rotated, under the scaling of Nesterov and Todd.
 *
 * The two differ only in the unit e, which is (1, 0, ...) or (1, 1, 0, ...) / sqrt 2, and with it
 * in J = 2 e e' - I. Theta = W W = eta^2 (2 w w' - J), and lambda = W z = W^-1 s. A scaling is
 * stored as eta, det z, det lambda, w and lambda, where det v = v'Jv. */
#include "../lanes/lanes.h"

#define HALF_ROOT 0.70710678118654752440

typedef struct {
    int size, rotated;
} Lorentz;

LANES_INLINE lanes dot(int size, const lanes *u, const lanes *v) {
    lanes total = u[0] * v[0];
    for (int i = 1; i < size; i++) total += u[i] * v[i];
    return total;
}

/* e'v */
LANES_INLINE lanes head(Lorentz k, const lanes *v) {
    return k.rotated ? HALF_ROOT * (v[0] + v[1]) : v[0];
}

LANES_INLINE void add_unit(Lorentz k, lanes times, lanes *v) {
    if (k.rotated) v[0] += HALF_ROOT * times, v[1] += HALF_ROOT * times;
    else v[0] += times;
}

/* (Jv)[i] */
LANES_INLINE lanes mirrored(Lorentz k, const lanes *v, int i) {
    return i > k.rotated ? -v[i] : v[k.rotated - i];
}

/* u'Jv */
LANES_INLINE lanes form(Lorentz k, const lanes *u, const lanes *v) {
    lanes total = k.rotated ? u[0] * v[1] + u[1] * v[0] : u[0] * v[0];
    for (int i = 1 + k.rotated; i < k.size; i++) total -= u[i] * v[i];
    return total;
}

/* det v of an interior point, which rounding must not make zero. */
LANES_INLINE lanes determinant(Lorentz k, const lanes *v) {
    return larger(form(k, v, v), 1e-16 * v[0] * v[k.rotated]);
}

/* The eigenvalues of v are its head plus and minus this. */
LANES_INLINE lanes radius(Lorentz k, const lanes *v) {
    return root(larger(head(k, v) * head(k, v) - form(k, v, v), splat(0.0)));
}

/* W v or W^-1 v, where W = eta ((w + e) (w + e)' / (1 + e'w) - J). */
LANES_INLINE void times_root(Lorentz k, const lanes *scaling, int inverse, const lanes *v,
                             lanes *out) {
    const lanes *w = scaling + 3, eta = inverse ? 1.0 / scaling[0] : scaling[0];
    const lanes along =
        ((inverse ? form(k, w, v) : dot(k.size, w, v)) + head(k, v)) / (1.0 + head(k, w));
    for (int i = 0; i < k.size; i++)
        out[i] = eta * (along * (inverse ? mirrored(k, w, i) : w[i]) - mirrored(k, v, i));
    add_unit(k, eta * along, out);
}

/* The Jordan product of W^-1 s and W z. */
LANES_INLINE void scaled_product(Lorentz k, const lanes *scaling, const lanes *s, const lanes *z,
                                 lanes *out) {
    lanes u[MOST_MEMBERS], v[MOST_MEMBERS];
    times_root(k, scaling, 1, s, u);
    times_root(k, scaling, 0, z, v);
    for (int i = 0; i < k.size; i++) out[i] = head(k, u) * v[i] + head(k, v) * u[i];
    add_unit(k, -form(k, u, v), out);
}

/* The ds + Theta dz that changes that product by so much, to first order. */
LANES_INLINE void for_product(Lorentz k, const lanes *scaling, const lanes *change, lanes *out) {
    const lanes *lambda = scaling + 3 + k.size, inverse = 1.0 / head(k, lambda);
    const lanes first = form(k, lambda, change) / scaling[2];
    lanes quotient[MOST_MEMBERS];
    for (int i = 0; i < k.size; i++) quotient[i] = (change[i] - first * lambda[i]) * inverse;
    add_unit(k, 2.0 * first - head(k, change) * inverse, quotient);
    times_root(k, scaling, 0, quotient, out);
}

static void lorentz_scale(Lorentz k, const lanes *s, const lanes *z, lanes *scaling) {
    const lanes det_z = determinant(k, z), size_s = root(determinant(k, s)), size_z = root(det_z);
    const lanes cosh = larger(dot(k.size, s, z) / (size_s * size_z), splat(1.0));
    const lanes gamma = root(2.0 + 2.0 * cosh);
    const lanes of_s = 1.0 / (size_s * gamma), of_z = 1.0 / (size_z * gamma);
    scaling[0] = root(size_s / size_z), scaling[1] = det_z, scaling[2] = size_s * size_z;
    for (int i = 0; i < k.size; i++) scaling[3 + i] = of_s * s[i] + of_z * mirrored(k, z, i);
    times_root(k, scaling, 0, z, scaling + 3 + k.size);
}

/* Theta[i, j], for j <= i. */
LANES_INLINE lanes lorentz_entry(Lorentz k, const lanes *scaling, int i, int j) {
    const double J = i > k.rotated ? -(i == j) : i + j == k.rotated;
    return scaling[0] * scaling[0] * (2.0 * scaling[3 + i] * scaling[3 + j] - J);
}

/* out += sign Theta v */
LANES_INLINE void lorentz_add(Lorentz k, const lanes *scaling, double sign, const lanes *v,
                              lanes *out) {
    const lanes *w = scaling + 3, times = sign * scaling[0] * scaling[0];
    const lanes along = 2.0 * dot(k.size, w, v);
    for (int i = 0; i < k.size; i++) out[i] += times * (along * w[i] - mirrored(k, v, i));
}

/* The least b for which b v + dv is in the cone: the inverse of the longest step. */
LANES_INLINE lanes lorentz_blocking(Lorentz k, const lanes *v, const lanes *dv) {
    const lanes a = determinant(k, v), b = form(k, v, dv);
    return (root(larger(b * b - a * form(k, dv, dv), splat(0.0))) - b) / a;
}

LANES_INLINE lanes towards_range(const ConeAim *aim, lanes product) {
    const lanes within = smaller(larger(product, splat(aim->low)), splat(aim->high));
    return larger(within - product, splat(-aim->high));
}

/* Gondzio's correction, on the two eigenvalues of the product at a trial point. */
static void lorentz_centre(Lorentz k, const lanes *scaling, const ConeAim *aim, const lanes *s,
                           const lanes *z, lanes *out) {
    lanes product[MOST_MEMBERS];
    scaled_product(k, scaling, s, z, product);
    const lanes middle = head(k, product), half = radius(k, product);
    const lanes up = towards_range(aim, middle + half), down = towards_range(aim, middle - half);
    const lanes times = 0.5 * (up - down) / larger(half, splat(1e-300));
    for (int i = 0; i < k.size; i++) product[i] *= times;
    add_unit(k, 0.5 * (up + down) - times * middle, product);
    for_product(k, scaling, product, out);
}

/* Reflect the lesser eigenvalue as the slack of a bound is, and move on into the cone. */
LANES_INLINE void lorentz_shift(Lorentz k, double shift, lanes *v) {
    add_unit(k, 1.5 * larger(radius(k, v) - head(k, v), splat(0.0)) + shift, v);
}
