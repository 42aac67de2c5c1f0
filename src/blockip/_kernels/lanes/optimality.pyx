"""The three measures of optimality on a problem as its user gave it, block by block."""

from libc.math cimport INFINITY

import numpy as np

include "measured.pxi"


cdef Rows rows_of(const double[:, ::1] array) except *:
    cdef Rows rows
    rows.data = <double*>&array[0, 0] if array.shape[0] and array.shape[1] else NULL
    rows.stride = array.shape[1] if array.shape[0] > 1 else 0
    return rows


cdef inline double at(Rows rows, Py_ssize_t block, Py_ssize_t i) noexcept nogil:
    return rows.data[block * rows.stride + i]


cdef Entries entries_of(stack) except *:
    cdef const int[::1] start = stack.indptr, index = stack.indices
    cdef Entries entries
    entries.start = &start[0]
    entries.index = &index[0] if index.shape[0] else NULL
    entries.columns = start.shape[0] - 1 if index.shape[0] else 0
    entries.values = rows_of(stack.values)
    return entries


cdef double* numbers(const double[::1] array) except? NULL:
    return <double*>&array[0] if array.shape[0] else NULL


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
    double[:, ::1] x0, double[:, ::1] y0, sums, floors, sizes, bint is_border, kernels,
):
    """Fill the bound duals z and the activities Ax, and add to the `Tallies` in `sums`.

    Blocks add their (sum, magnitude) pairs to the border's rows and columns there; the border,
    which comes last, starts from them. `floors` and `sizes` say what a residual is relative to.
    The `kernels` have no more lanes than there are blocks.
    """
    cdef Measurer measurer = <Measurer><size_t>kernels.measurer
    cdef Py_ssize_t lanes = kernels.lanes
    cdef const long long[:, ::1] link_rows
    cdef Measured m
    if lanes > x.shape[0]:
        raise IndexError(f"{x.shape[0]} blocks for {lanes} lanes")
    m.blocks, m.rows, m.columns, m.is_border = x.shape[0], y.shape[1], x.shape[1], is_border
    m.c, m.q = rows_of(family.c), rows_of(family.q)
    m.lower, m.upper = rows_of(family.lower), rows_of(family.upper)
    m.row_lower, m.row_upper = rows_of(family.row_lower), rows_of(family.row_upper)
    m.W, m.T = entries_of(family.W), entries_of(family.T)
    m.L, m.Q = entries_of(family.L), entries_of(family.Q)
    m.weight = Rows(numbers(family.weight), 1)
    m.x, m.y, m.z, m.Ax, m.x0 = rows_of(x), rows_of(y), rows_of(z), rows_of(Ax), rows_of(x0).data
    m.links, m.link_rows = 0, NULL
    if m.L.columns:
        link_duals = np.ascontiguousarray(family.links_of(np.asarray(y0)))
        m.links, m.link_duals = link_duals.shape[1], rows_of(link_duals)
        if family.link_rows is not None:
            link_rows = np.ascontiguousarray(family.link_rows, np.longlong)
            m.link_rows = &link_rows[0, 0]
    m.row_floor, m.row_cap = numbers(floors.row), numbers(floors.row_cap)
    m.column_floor = numbers(floors.column)
    m.negligible, m.rounding, m.most_excused, m.noise, m.cost_floor = sizes
    m.border_rows, m.border_columns = rows_of(sums.rows).data, rows_of(sums.columns).data

    scratch = np.zeros((3 * m.rows + 3 * m.links + 2 * m.T.columns + 1) * lanes)
    m.activity = numbers(scratch)
    m.activity += -(<size_t>m.activity // sizeof(double)) % lanes
    m.duals = m.activity + 2 * m.rows * lanes
    m.link_activity = m.duals + m.rows * lanes
    m.duals_of_links = m.link_activity + 2 * m.links * lanes
    m.prices = m.duals_of_links + m.links * lanes
    m.objective = m.terms = m.net = m.slip = m.primal = m.dual = m.noisy = 0.0
    with nogil:
        measurer(&m)
    sums.add(objective=m.objective, terms=m.terms, net=m.net, slip=m.slip)
    sums.add(primal=m.primal, dual=m.dual, noisy=m.noisy)
