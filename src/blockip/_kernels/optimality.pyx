"""The three measures of optimality on a problem as its user gave it, block by block."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

import numpy as np


cdef struct Rows:
    const double* data
    Py_ssize_t stride


cdef Rows rows_of(const double[:, ::1] array) except *:
    cdef Rows rows
    rows.data = &array[0, 0] if array.shape[0] and array.shape[1] else NULL
    rows.stride = array.shape[1] if array.shape[0] > 1 else 0
    return rows


cdef inline double at(Rows rows, Py_ssize_t block, Py_ssize_t i) noexcept nogil:
    return rows.data[block * rows.stride + i]


cdef struct Entries:
    const int* start
    const int* index
    Py_ssize_t columns
    Rows values


cdef Entries entries_of(stack) except *:
    cdef const int[::1] start = stack.indptr, index = stack.indices
    cdef Entries entries
    entries.start = &start[0]
    entries.index = &index[0] if index.shape[0] else NULL
    entries.columns = start.shape[0] - 1 if index.shape[0] else 0
    entries.values = rows_of(stack.values)
    return entries


cdef inline void add_both_products(
    Entries m, Py_ssize_t block, const double* x, const double* y, double* activity, double* cost
) noexcept nogil:
    """Add m x to activity and subtract m'y from cost; both hold (sum, sum of magnitudes) pairs."""
    cdef Py_ssize_t j, k, i
    cdef double entry, total, size
    for j in range(m.columns):
        total = size = 0.0
        for k in range(m.start[j], m.start[j + 1]):
            i = m.index[k]
            entry = at(m.values, block, k)
            activity[2 * i] += entry * x[j]
            activity[2 * i + 1] += fabs(entry * x[j])
            total += entry * y[i]
            size += fabs(entry * y[i])
        cost[2 * j] -= total
        cost[2 * j + 1] += size


cdef inline double* row(double[:, ::1] array, Py_ssize_t i) noexcept nogil:
    return &array[i, 0] if array.shape[1] else NULL


def confine(family, double[:, ::1] x, double[:, ::1] y):
    """Move x into its bounds, and zero each dual whose sign no finite bound allows."""
    cdef Rows lower = rows_of(family.lower), upper = rows_of(family.upper)
    cdef Rows row_lower = rows_of(family.row_lower), row_upper = rows_of(family.row_upper)
    cdef Py_ssize_t block, i
    with nogil:
        for block in range(x.shape[0]):
            for i in range(x.shape[1]):
                x[block, i] = min(max(x[block, i], at(lower, block, i)), at(upper, block, i))
            for i in range(y.shape[1]):
                if at(row_lower, block, i) == -INFINITY and y[block, i] > 0:
                    y[block, i] = 0.0
                if at(row_upper, block, i) == INFINITY and y[block, i] < 0:
                    y[block, i] = 0.0


def measure(
    family, double[:, ::1] x, double[:, ::1] y, double[:, ::1] z, double[:, ::1] Ax,
    double[:, ::1] x0, double[:, ::1] y0, sums, floors, sizes, bint is_border,
):
    """Fill the bound duals z and the activities Ax, and add to the `Tallies` in `sums`.

    Blocks add their (sum, magnitude) pairs to the border's rows and columns there; the border,
    which comes last, starts from them. `floors` and `sizes` say what a residual is relative to.
    """
    cdef double[:, ::1] border_rows = sums.rows, border_columns = sums.columns
    cdef double[:, ::1] activities = np.empty((1, 2 * y.shape[1]))
    cdef double[:, ::1] costs = np.empty((1, 2 * x.shape[1]))
    cdef const int64_t[:, :] link_rows = family.link_rows
    cdef double[:, ::1] link_duals = np.ascontiguousarray(family.links_of(np.asarray(y0)))
    cdef double[:, ::1] own_links = np.empty((1, 2 * link_duals.shape[1]))
    cdef const double[::1] row_floor = floors.row, row_cap = floors.row_cap
    cdef const double[::1] column_floor = floors.column
    cdef double negligible = sizes.negligible, rounding = sizes.rounding
    cdef double most_excused = sizes.most_excused, cost_floor = sizes.cost_floor
    cdef double noise = sizes.noise
    cdef bint noisy = False
    cdef Rows c = rows_of(family.c), q = rows_of(family.q)
    cdef Rows lower = rows_of(family.lower), upper = rows_of(family.upper)
    cdef Rows row_lower = rows_of(family.row_lower), row_upper = rows_of(family.row_upper)
    cdef Entries W = entries_of(family.W), T = entries_of(family.T)
    cdef Entries L = entries_of(family.L), Q = entries_of(family.Q)
    cdef const double[::1] weights = family.weight
    cdef double* activity = row(border_rows if is_border else activities, 0)
    cdef double* cost = row(border_columns if is_border else costs, 0)
    cdef double objective = 0, terms = 0, net = 0, slip = 0, primal = 0, dual = 0
    cdef double weight, value, term, size, bound, violation, own_objective, own_net
    cdef Py_ssize_t block, i, j, k
    with nogil:
        for block in range(x.shape[0]):
            weight = weights[block]
            own_objective = own_net = 0.0
            if not is_border:
                for i in range(2 * y.shape[1]):
                    activity[i] = 0.0
                for j in range(2 * x.shape[1]):
                    cost[j] = 0.0
            add_both_products(W, block, row(x, block), row(y, block), activity, cost)
            add_both_products(T, block, row(x0, 0), row(y, block), activity, row(border_columns, 0))
            if link_rows is None:
                add_both_products(L, block, row(x, block), row(y0, 0), row(border_rows, 0), cost)
            else:
                for i in range(link_rows.shape[1]):
                    own_links[0, 2 * i] = own_links[0, 2 * i + 1] = 0.0
                add_both_products(L, block, row(x, block), row(link_duals, block),
                                  row(own_links, 0), cost)
                for i in range(link_rows.shape[1]):
                    for k in range(2 if link_rows[block, i] >= 0 else 0):
                        border_rows[0, 2 * link_rows[block, i] + k] += own_links[0, 2 * i + k]
            for j in range(x.shape[1]):
                value = at(q, block, j) * x[block, j]
                size = fabs(value) + fabs(at(c, block, j))
                if Q.columns:
                    for k in range(Q.start[j], Q.start[j + 1]):
                        term = at(Q.values, block, k) * x[block, Q.index[k]]
                        value += term
                        size += fabs(term)
                own_objective += (at(c, block, j) + 0.5 * value) * x[block, j]
                terms += weight * size * fabs(x[block, j])
                value = cost[2 * j] + weight * (at(c, block, j) + value)
                size = cost_floor * column_floor[j] + cost[2 * j + 1] + weight * size
                bound = at(lower, block, j) if value > 0 else at(upper, block, j)
                # Noise charged to a distant bound would swell the gap, so it stays a residual.
                if fabs(bound) == INFINITY or (
                    fabs(value) <= negligible * size
                    and fabs(x[block, j] - bound) > 2 * fabs(x[block, j])
                ):
                    z[block, j] = 0.0
                    dual = max(dual, fabs(value) / size)
                    own_net += x[block, j] * value
                    slip += fabs(x[block, j] * value)
                else:
                    z[block, j] = value
                    own_net += value * (x[block, j] - bound)
            for i in range(y.shape[1]):
                Ax[block, i] = value = activity[2 * i]
                violation = max(at(row_lower, block, i) - value, value - at(row_upper, block, i), 0)
                size = activity[2 * i + 1]
                noisy |= noise * size > row_floor[i] + most_excused * row_cap[i]
                size = min(size, row_cap[i] + min(rounding * size, most_excused * row_cap[i]))
                primal = max(primal, violation / (row_floor[i] + size))
                slip += fabs(y[block, i]) * violation
                if y[block, i] != 0:
                    bound = at(row_lower, block, i) if y[block, i] > 0 else at(row_upper, block, i)
                    own_net += y[block, i] * (value - bound)
            objective += weight * own_objective
            net += own_net
    sums.add(objective=objective, terms=terms, net=net, slip=slip)
    sums.add(primal=primal, dual=dual, noisy=noisy)
