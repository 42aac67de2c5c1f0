/* The one form that the barriers of the dual exponential and power cones have:
 *
 *     F(z) = -sum over faces of log psi(z) - sum over i of weight[i] log |z[i]|,
 *
 * where each psi has the Hessian -kappa h h', and h[i] depends on z[i] alone. */
#ifndef BLOCKIP_BARRIER_H
#define BLOCKIP_BARRIER_H
#include "elementary.h"

typedef struct {
    int faces;
    lanes inverse_psi[2], gradient[2][3];
    lanes kappa, kappa_gradient[3], h[3], h_slope[3];
    double weight[3];
    lanes inverse_z[3]; /* 0 where the weight is */
} Barrier;

#endif
