/* What the lane kernels know of the cones. Each stage works on one lane group.
 *
 * A cone holds the slacks s of some equations, A x - s = b, whose duals z lie in the dual cone. A
 * direction has ds + Theta dz = wanted, where the scaling Theta maps z to s. So Theta joins the
 * normal matrix at those rows, and `wanted` their right-hand side. */
#ifndef BLOCKIP_CONES_H
#define BLOCKIP_CONES_H

enum { CONE_SECOND_ORDER, CONE_ROTATED, CONE_EXPONENTIAL, CONE_POWER };
enum { MOST_MEMBERS = 32 };
/* A scaling takes 2 doubles a member and 3 more, or for a nonsymmetric cone this many. */
enum { NONSYMMETRIC_SCALING = 19 };

typedef struct {
    int count, members, pairs, scaling_size;
    const int *kind, *start;
    const int *node;  /* of each member */
    const int *place; /* of each pair of members among `entries` */
    const double *alpha;
    double *s, *ds[2], *scaling, *diagonal, *entries;
} Cones;

/* What a direction aims at, as the modes of the same names in codes.pxd. */
enum { AIM_START, AIM_PREDICT, AIM_AFFINE, AIM_CORRECT, AIM_CENTER, AIM_REFINE };

typedef struct {
    int mode, source, target;
    double centre, follow, low, high, primal, dual;
} ConeAim;

/* Arrays of the next lane group, which a stage asks for bit by bit as it goes through the cones. */
enum { MOST_AHEAD = 7 };

typedef struct {
    int count;
    const double *start[MOST_AHEAD];
    long size[MOST_AHEAD];
} Ahead;

/* The lanes of `found`, in the order of the struct Ratios. */
enum { FOUND_PRIMAL, FOUND_DUAL, FOUND_S_DZ, FOUND_Z_DS, FOUND_DS_DZ };

/* All vectors are lanes over the nodes. */
void place_cones(const Cones *, long group, const void *y, void *pairs_slacks_multipliers);
void shift_cones(const Cones *, long group, double primal, double dual, void *y);
void scale_cones(const Cones *, long group, int identity, const void *y);
void aim_cones(const Cones *, long group, const ConeAim *, const void *y, const void *old_dy,
               void *rhs, const Ahead *);
void direct_cones(const Cones *, long group, const ConeAim *, const void *y, const void *dy,
                  const void *old_dy, void *found, const Ahead *);

#endif
