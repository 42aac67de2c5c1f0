/* The stages of cones.h, compiled once for each instruction set. */
#include "cones.h"
#include "nonsymmetric.h"
#include "second_order.h"

_Static_assert(sizeof(Secant) == NONSYMMETRIC_SCALING * sizeof(lanes), "a scaling's size");

/* One cone of a lane group. */
typedef struct {
    int index, first, size, symmetric;
    Lorentz lorentz;
    Nonsymmetric other;
    const int *node;
    lanes *s, *scaling, *next_scaling;
} Cone;

LANES_INLINE lanes *at_members(const Cones *all, long group, double *array, const Cone *c) {
    return (lanes *)array + (ptrdiff_t)group * all->members + c->first;
}

LANES_INLINE Cone before_first(const Cones *all, long group) {
    lanes *scaling = (lanes *)all->scaling + (ptrdiff_t)group * all->scaling_size;
    return (Cone){.index = -1, .next_scaling = scaling};
}

LANES_INLINE int advance(const Cones *all, long group, Cone *c) {
    if (++c->index == all->count) return 0;
    const int kind = all->kind[c->index];
    c->first = all->start[c->index], c->size = all->start[c->index + 1] - c->first;
    if (c->size < 1) return 0; /* never; it tells the compiler that loops over members run */
    c->symmetric = kind <= CONE_ROTATED;
    c->lorentz = (Lorentz){c->size, kind == CONE_ROTATED};
    c->other = (Nonsymmetric){kind == CONE_POWER, all->alpha[c->index]};
    c->node = all->node + c->first, c->s = at_members(all, group, all->s, c);
    c->scaling = c->next_scaling;
    c->next_scaling += c->symmetric ? 3 + 2 * c->size : NONSYMMETRIC_SCALING;
    return 1;
}

LANES_INLINE void gather(const Cone *c, const void *nodes, lanes *out) {
    for (int i = 0; i < c->size; i++) out[i] = ((const lanes *)nodes)[c->node[i]];
}

/* This cone's share of each array, into the second-level cache. */
LANES_INLINE void fetch_share(const Cones *all, const Cone *c, const Ahead *ahead) {
#if defined(__GNUC__)
    for (int n = 0; n < ahead->count; n++) {
        const double lines = ahead->size[n] / (8.0 * all->members);
        const long last = (long)(lines * (c->first + c->size));
        for (long line = (long)(lines * c->first); line < last; line++)
            __builtin_prefetch(ahead->start[n] + 8 * line, 0, 2);
    }
#endif
}

LANES_INLINE void add_scaled(const Cone *c, double sign, const lanes *v, lanes *out) {
    if (c->symmetric) lorentz_add(c->lorentz, c->scaling, sign, v, out);
    else nonsymmetric_add((const Secant *)c->scaling, sign, v, out);
}

/* A cone counts as many pairs as its barrier's degree. */
void place_cones(const Cones *all, long group, const void *y, void *pairs_slacks_multipliers) {
    lanes z[MOST_MEMBERS], *sums = pairs_slacks_multipliers;
    sums[0] = sums[1] = sums[2] = splat(0.0);
    for (Cone c = before_first(all, group); advance(all, group, &c);) {
        const double degree = c.symmetric ? 1 : 3;
        gather(&c, y, z);
        for (int i = 0; i < c.size; i++) c.s[i] = at_members(all, group, all->ds[0], &c)[i];
        sums[0] += degree;
        sums[1] += root(degree * dot(c.size, c.s, c.s));
        sums[2] += root(degree * dot(c.size, z, z));
    }
}

/* A nonsymmetric cone starts on the central ray, at least as far out as its fitted point. */
void shift_cones(const Cones *all, long group, double primal, double dual, void *y) {
    lanes z[MOST_MEMBERS];
    for (Cone c = before_first(all, group); advance(all, group, &c);) {
        gather(&c, y, z);
        if (c.symmetric) {
            lorentz_shift(c.lorentz, primal, c.s);
            lorentz_shift(c.lorentz, dual, z);
        } else {
            const lanes far_s = root(dot3(c.s, c.s) / 3.0) + primal;
            const lanes far_z = root(dot3(z, z) / 3.0) + dual;
            double centre[3];
            if (c.other.power) power_centre(c.other.alpha, centre);
            else exponential_centre(centre);
            for (int i = 0; i < 3; i++) c.s[i] = far_s * centre[i], z[i] = far_z * centre[i];
        }
        for (int i = 0; i < c.size; i++) ((lanes *)y)[c.node[i]] = z[i];
    }
}

void scale_cones(const Cones *all, long group, int identity, const void *y) {
    lanes z[MOST_MEMBERS], *entries = (lanes *)all->entries + (ptrdiff_t)group * all->pairs;
    const int *place = all->place;
    for (Cone c = before_first(all, group); advance(all, group, &c);) {
        lanes *diagonal = at_members(all, group, all->diagonal, &c);
        gather(&c, y, z);
        if (!identity && c.symmetric) lorentz_scale(c.lorentz, c.s, z, c.scaling);
        else if (!identity) nonsymmetric_scale(c.other, c.s, z, (Secant *)c.scaling);
        for (int i = 0; i < c.size; i++)
            for (int j = 0; j <= i; j++)
                *(j < i ? entries + *place++ : diagonal + i) = identity ? splat(i == j)
                    : c.symmetric ? lorentz_entry(c.lorentz, c.scaling, i, j)
                                  : nonsymmetric_entry((const Secant *)c.scaling, i, j);
    }
}

/* The target buffer holds what is wanted until the direction is known. */
void aim_cones(const Cones *all, long group, const ConeAim *aim, const void *y, const void *old_dy,
               void *rhs, const Ahead *ahead) {
    lanes z[MOST_MEMBERS], dz[MOST_MEMBERS], trial[MOST_MEMBERS];
    for (Cone c = before_first(all, group); advance(all, group, &c);) {
        const lanes *old = at_members(all, group, all->ds[aim->source], &c);
        lanes *wanted = at_members(all, group, all->ds[aim->target], &c);
        fetch_share(all, &c, ahead);
        gather(&c, y, z);
        if (aim->mode == AIM_START) {
            for (int i = 0; i < c.size; i++) wanted[i] = splat(0.0);
        } else if (aim->mode == AIM_CENTER) {
            gather(&c, old_dy, dz);
            for (int i = 0; i < c.size; i++) {
                trial[i] = c.s[i] + aim->primal * old[i], z[i] += aim->dual * dz[i];
                wanted[i] = splat(0.0);
            }
            if (c.symmetric) lorentz_centre(c.lorentz, c.scaling, aim, trial, z, wanted);
            for (int i = 0; i < c.size; i++) wanted[i] += old[i];
            add_scaled(&c, 1.0, dz, wanted);
        } else {
            const lanes centre = c.symmetric ? aim->centre / c.scaling[1] : splat(aim->centre);
            for (int i = 0; i < c.size; i++) {
                const lanes shadow =
                    c.symmetric ? mirrored(c.lorentz, z, i) : ((Secant *)c.scaling)->shadow[i];
                const lanes first_order = centre * shadow + (aim->follow - 1.0) * c.s[i];
                wanted[i] = aim->mode == AIM_CORRECT ? first_order - old[i] : first_order;
            }
        }
        for (int i = 0; i < c.size; i++) ((lanes *)rhs)[c.node[i]] += wanted[i];
    }
}

/* Replace ds by the second-order term. The homogeneous loop's whole direction has t (s, z) more,
 * where follow = -2 t, and the loop takes that part of the term to be -t (1 + t) s. */
LANES_INLINE void keep_curvature(const Cone *c, double t, const lanes *z, lanes *ds, lanes *dz) {
    lanes term[MOST_MEMBERS];
    if (c->symmetric) {
        scaled_product(c->lorentz, c->scaling, ds, dz, term);
        for_product(c->lorentz, c->scaling, term, ds);
        return;
    }
    for (int i = 0; i < 3; i++) ds[i] += t * c->s[i], dz[i] += t * z[i];
    nonsymmetric_curvature(c->other, (const Secant *)c->scaling, z, ds, dz, term);
    for (int i = 0; i < 3; i++) ds[i] = term[i] + t * (1 + t) * c->s[i];
}

void direct_cones(const Cones *all, long group, const ConeAim *aim, const void *y, const void *dy,
                  const void *old_dy, void *ratios, const Ahead *ahead) {
    lanes z[MOST_MEMBERS], dz[MOST_MEMBERS], *found = ratios;
    double primal = lane_max(found[FOUND_PRIMAL]), dual = lane_max(found[FOUND_DUAL]);
    for (Cone c = before_first(all, group); advance(all, group, &c);) {
        const lanes *old = at_members(all, group, all->ds[aim->source], &c);
        lanes *ds = at_members(all, group, all->ds[aim->target], &c);
        fetch_share(all, &c, ahead);
        gather(&c, y, z);
        gather(&c, dy, dz);
        if (aim->mode == AIM_START) {
            for (int i = 0; i < c.size; i++) ds[i] = -dz[i];
            continue;
        }
        for (int i = 0; aim->mode == AIM_REFINE && i < c.size; i++) ds[i] = old[i];
        add_scaled(&c, -1.0, dz, ds);
        for (int i = 0; aim->mode == AIM_REFINE && i < c.size; i++)
            dz[i] += ((const lanes *)old_dy)[c.node[i]];
        if (c.symmetric) {
            found[FOUND_PRIMAL] = larger(found[FOUND_PRIMAL], lorentz_blocking(c.lorentz, c.s, ds));
            found[FOUND_DUAL] = larger(found[FOUND_DUAL], lorentz_blocking(c.lorentz, z, dz));
        } else {
            primal = nonsymmetric_blocking(c.other, 0, primal, c.s, ds);
            dual = nonsymmetric_blocking(c.other, 1, dual, z, dz);
        }
        found[FOUND_S_DZ] += dot(c.size, c.s, dz);
        found[FOUND_Z_DS] += dot(c.size, z, ds);
        found[FOUND_DS_DZ] += dot(c.size, ds, dz);
        if (aim->mode == AIM_AFFINE) keep_curvature(&c, -0.5 * aim->follow, z, ds, dz);
    }
    found[FOUND_PRIMAL] = larger(found[FOUND_PRIMAL], splat(primal));
    found[FOUND_DUAL] = larger(found[FOUND_DUAL], splat(dual));
}
