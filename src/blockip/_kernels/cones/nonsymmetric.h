/* Cones of three members that are not their own duals, after Dahl and Andersen (2022).
 *
 * The shadows of s and z are -F'(z) and the point whose -F' is s. Theta = V V' maps z to s, and one
 * shadow to the other, and is otherwise mu F''(z). F'' = R'R is never formed: near the boundary
 * that would lose all but its largest eigenvalue. */
#include "exponential.h"
#include "power.h"

typedef struct {
    int power;
    double alpha;
} Nonsymmetric;

typedef struct {
    lanes V[3][3];
    lanes shadow[3];
    lanes R[6]; /* by rows, with the diagonal inverted */
    lanes key;
} Secant;

/* Nearer than this to the central path, the second secant equation is all rounding error. */
#define CENTRAL 1e-6
/* Halvings that find the longest step to a thousandth. */
#define BISECTIONS 10

LANES_INLINE lanes dot3(const lanes *u, const lanes *v) {
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
}

LANES_INLINE lanes margin(Nonsymmetric k, int dual, const lanes *v) {
    return k.power ? power_margin(k.alpha, dual, v) : exponential_margin(dual, v);
}

LANES_INLINE Barrier barrier(Nonsymmetric k, const lanes *z, lanes key) {
    return k.power ? power_barrier(k.alpha, z, key) : exponential_barrier(z, key);
}

/* F'' is a sum of six squares at most, so R comes from orthogonalizing their three columns. */
LANES_INLINE void factor_hessian(const Barrier *F, lanes *R, lanes *diagonal) {
    lanes column[3][6];
    const lanes bend = root(F->kappa * (F->inverse_psi[0] + F->inverse_psi[1]));
    for (int i = 0; i < 3; i++) {
        for (int f = 0; f < 2; f++) column[i][f] = F->gradient[f][i] * F->inverse_psi[f];
        column[i][2] = bend * F->h[i];
        column[i][3] = column[i][4] = column[i][5] = splat(0.0);
        column[i][3 + i] = sqrt(F->weight[i]) * F->inverse_z[i];
    }
    for (int i = 0; i < 3; i++) {
        diagonal[i] = root(dot3(column[i], column[i]) + dot3(column[i] + 3, column[i] + 3));
        const lanes inverse = *R++ = 1.0 / diagonal[i];
        for (int j = i + 1; j < 3; j++) {
            const lanes entry = *R++ =
                (dot3(column[i], column[j]) + dot3(column[i] + 3, column[j] + 3)) * inverse;
            for (int n = 0; n < 6; n++) column[j][n] -= entry * inverse * column[i][n];
        }
    }
}

/* R^-T v */
LANES_INLINE void forward3(const lanes *R, const lanes *v, lanes *out) {
    out[0] = v[0] * R[0];
    out[1] = (v[1] - R[1] * out[0]) * R[3];
    out[2] = (v[2] - R[2] * out[0] - R[4] * out[1]) * R[5];
}

static void nonsymmetric_scale(Nonsymmetric k, const lanes *s, const lanes *z, Secant *out) {
    out->key = k.power ? power_key(k.alpha, z) : exponential_key(z);
    const Barrier F = barrier(k, z, out->key);
    const lanes *R = out->R, zero = splat(0.0);
    lanes d[3], other[3], own_s[3], own_z[3], off_s[3], off_z[3];
    factor_hessian(&F, out->R, d);
    for (int i = 0; i < 3; i++)
        out->shadow[i] = F.gradient[0][i] * F.inverse_psi[0] + F.gradient[1][i] * F.inverse_psi[1]
            + F.weight[i] * F.inverse_z[i];
    if (k.power) power_shadow(k.alpha, s, other);
    else exponential_shadow(s, other);

    /* From here on in the coordinates in which F'' = I, and z is its own shadow. */
    forward3(R, s, own_s);
    forward3(R, out->shadow, own_z);
    const lanes product = larger(dot3(s, z), 1e-16 * (s[0] * z[0] + magnitude(s[1] * z[1])));
    const lanes mu = product * (1. / 3);
    off_z[0] = own_z[0] - mu * (d[0] * other[0] + R[1] * other[1] + R[2] * other[2]);
    off_z[1] = own_z[1] - mu * (d[1] * other[1] + R[4] * other[2]);
    off_z[2] = own_z[2] - mu * d[2] * other[2];
    for (int i = 0; i < 3; i++) off_s[i] = own_s[i] - mu * own_z[i];
    /* On the path any direction at right angles to z will do. */
    const lanes apart = dot3(off_s, off_z), first = magnitude(own_z[0]), last = magnitude(own_z[2]);
    const lanes any[3] = {
        if_less(last, first, -own_z[1], zero), if_less(last, first, own_z[0], -own_z[2]),
        if_less(last, first, zero, own_z[1]),
    };
    for (int i = 0; i < 3; i++) {
        off_z[i] = if_less(CENTRAL * mu, apart, off_z[i], any[i]);
        off_s[i] = if_less(CENTRAL * mu, apart, off_s[i], mu * any[i]);
    }
    const lanes normal[3] = {
        own_z[1] * off_z[2] - own_z[2] * off_z[1], own_z[2] * off_z[0] - own_z[0] * off_z[2],
        own_z[0] * off_z[1] - own_z[1] * off_z[0],
    };
    const lanes *columns[2] = {off_s, normal}, of_s = 1.0 / root(product);
    const lanes times[2] = {1.0 / root(dot3(off_s, off_z)), root(mu / dot3(normal, normal))};
    for (int i = 0; i < 3; i++) out->V[0][i] = s[i] * of_s;
    for (int n = 0; n < 2; n++) {
        const lanes *v = columns[n];
        out->V[n + 1][0] = times[n] * d[0] * v[0];
        out->V[n + 1][1] = times[n] * (R[1] * v[0] + d[1] * v[1]);
        out->V[n + 1][2] = times[n] * (R[2] * v[0] + R[4] * v[1] + d[2] * v[2]);
    }
}

LANES_INLINE lanes nonsymmetric_entry(const Secant *t, int i, int j) {
    return t->V[0][i] * t->V[0][j] + t->V[1][i] * t->V[1][j] + t->V[2][i] * t->V[2][j];
}

/* out += sign Theta v */
LANES_INLINE void nonsymmetric_add(const Secant *t, double sign, const lanes *v, lanes *out) {
    for (int n = 0; n < 3; n++) {
        const lanes along = sign * dot3(t->V[n], v);
        for (int i = 0; i < 3; i++) out[i] += along * t->V[n][i];
    }
}

/* -F'''[dz, F''^-1 ds] / 2, which for a bound is ds dz / z. */
static void nonsymmetric_curvature(Nonsymmetric k, const Secant *t, const lanes *z,
                                   const lanes *ds, const lanes *u, lanes *out) {
    const Barrier F = barrier(k, z, t->key);
    const lanes *R = t->R;
    lanes v[3];
    forward3(R, ds, v);
    v[2] *= R[5];
    v[1] = (v[1] - R[4] * v[2]) * R[3];
    v[0] = (v[0] - R[1] * v[1] - R[2] * v[2]) * R[0];
    const lanes hu = dot3(F.h, u), hv = dot3(F.h, v);
    for (int i = 0; i < 3; i++)
        out[i] = F.weight[i] * (u[i] * F.inverse_z[i]) * (v[i] * F.inverse_z[i]) * F.inverse_z[i];
    for (int f = 0; f < F.faces; f++) {
        const lanes *g = F.gradient[f], inverse = F.inverse_psi[f], half = 0.5 * F.kappa * inverse;
        const lanes gu = dot3(g, u) * inverse, gv = dot3(g, v) * inverse;
        for (int i = 0; i < 3; i++)
            out[i] += g[i] * inverse * (gu * gv + half * hu * hv)
                + half * (F.h[i] * (hu * gv + hv * gu) - F.h_slope[i] * (u[i] * hv + v[i] * hu))
                - 0.5 * inverse * F.kappa_gradient[i] * hu * hv;
    }
}

LANES_INLINE int leaves(Nonsymmetric k, int dual, double b, const lanes *v, const lanes *dv) {
    const lanes at[3] = {b * v[0] + dv[0], b * v[1] + dv[1], b * v[2] + dv[2]};
    return any_less(margin(k, dual, at), splat(0.0));
}

/* The least b, from `known` on, for which b v + dv is in the cone in every lane. After the first
 * few cones that is mostly `known` itself, and costs one test. */
static double nonsymmetric_blocking(Nonsymmetric k, int dual, double known, const lanes *v,
                                    const lanes *dv) {
    if (!leaves(k, dual, known, v, dv)) return known;
    double low = known, high = fmax(2 * known, 0x1p-10);
    while (high < 1e20 && leaves(k, dual, high, v, dv)) low = high, high *= 2;
    for (int i = 0; i < BISECTIONS; i++) {
        const double middle = 0.5 * (low + high);
        *(leaves(k, dual, middle, v, dv) ? &low : &high) = middle;
    }
    return high;
}
