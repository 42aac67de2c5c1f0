# Solves with the factors of an elimination. `U` and `L` are stacks with a column for each step.

cdef struct Factor:
    const int* start
    const int* index
    Field values


cdef Factor factor_of(stack) except *:
    cdef const int[::1] start = stack.indptr, index = stack.indices
    cdef Factor factor
    factor.start, factor.values = &start[0], field(stack.values)
    factor.index = &index[0] if index.shape[0] else NULL
    return factor


def restore_columns(factors, const double[:, :] rhs, double[:, ::1] x):
    """Solve each step's row for its column, last first."""
    cdef Factor U = factor_of(factors.U)
    cdef Field pivots = field(factors.pivots), given = field(rhs)
    cdef const int[::1] columns = factors.columns
    cdef Py_ssize_t block, step, k
    cdef double rest
    with nogil:
        for block in range(x.shape[0]):
            for step in range(columns.shape[0] - 1, -1, -1):
                rest = at(given, block, step)
                for k in range(U.start[step], U.start[step + 1]):
                    rest -= at(U.values, block, k) * x[block, U.index[k]]
                x[block, columns[step]] = rest / at(pivots, block, step)


def move_costs(factors, double[:, ::1] costs, double[:, ::1] prices, double cancelled):
    """Give each step's row the price that makes its column's cost zero, and charge the others."""
    cdef Factor U = factor_of(factors.U)
    cdef Field pivots = field(factors.pivots)
    cdef const int[::1] columns = factors.columns
    cdef Py_ssize_t block, step, k
    cdef double price
    with nogil:
        for block in range(costs.shape[0]):
            for step in range(columns.shape[0]):
                price = prices[block, step] = costs[block, columns[step]] / at(pivots, block, step)
                for k in range(U.start[step], U.start[step + 1]):
                    costs[block, U.index[k]] = less(
                        costs[block, U.index[k]], price * at(U.values, block, k), cancelled)


def restore_rows(factors, double[:, ::1] costs, double[:, ::1] y):
    """The duals of the steps' rows, given the reduced costs with those duals at zero.

    An eliminated column's reduced cost is zero, unless its partner presses on a bound that it took
    over. Then the partner's is, and the dual comes from the partner's terms: the other's may be a
    penalty, beside which they would be lost.
    """
    cdef Factor U = factor_of(factors.U), L = factor_of(factors.L)
    cdef Field pivots = field(factors.pivots)
    cdef const int[::1] rows = factors.rows, columns = factors.columns
    cdef const uint8_t[:, ::1] taken = factors.taken
    cdef Py_ssize_t block, step, k, j, partner, steps = rows.shape[0]
    # Each step's first other column's cost before it, and what later rows add to each column.
    cdef double[::1] before = np.empty(steps), later = np.empty(costs.shape[1])
    cdef double pivot, price, dual, own, pressing
    cdef double* z
    cdef uint8_t took
    with nogil:
        for block in range(y.shape[0]):
            z = &costs[block, 0]
            for step in range(steps):
                price = z[columns[step]] / at(pivots, block, step)
                if U.start[step] < U.start[step + 1]:
                    before[step] = z[U.index[U.start[step]]]
                for k in range(U.start[step], U.start[step + 1]):
                    z[U.index[k]] -= price * at(U.values, block, k)
            later[:] = 0.0
            for step in range(steps - 1, -1, -1):
                j, pivot, own = columns[step], at(pivots, block, step), 0.0
                for k in range(L.start[step], L.start[step + 1]):
                    own += at(L.values, block, k) * y[block, L.index[k]]
                for k in range(U.start[step], U.start[step + 1]):
                    later[U.index[k]] += own / pivot * at(U.values, block, k)
                dual, z[j] = (z[j] - own) / pivot, 0.0
                took, k = taken[step, block if taken.shape[1] > 1 else 0], U.start[step]
                if took:
                    partner = U.index[k]
                    pressing = z[partner]
                    if pressing != 0 and took & (TOOK_LOWER if pressing > 0 else TOOK_UPPER):
                        dual = (before[step] - later[partner]) / at(U.values, block, k)
                        z[j], z[partner] = -pressing * pivot / at(U.values, block, k), 0.0
                y[block, rows[step]], later[j] = dual, own + pivot * dual
                for k in range(U.start[step], U.start[step + 1]):
                    later[U.index[k]] += at(U.values, block, k) * dual
