# What the test for optimality hands to the lane kernels: a family as its user gave it, and a point.

cdef struct Rows:
    double* data
    Py_ssize_t stride  # from one block to the next; 0 where they share one row

cdef struct Entries:
    const int* start
    const int* index
    Py_ssize_t columns  # 0 if there are no entries
    Rows values

cdef struct Measured:
    Py_ssize_t blocks, rows, columns, links
    bint is_border
    Rows c, q, lower, upper, row_lower, row_upper, weight
    Entries W, T, L, Q
    Rows x, y, z, Ax, link_duals
    const double* x0
    const long long* link_rows  # NULL where the links are the border's rows
    const double* row_floor
    const double* row_cap
    const double* column_floor
    double negligible, rounding, most_excused, noise, cost_floor

    # Pairs of a sum and the magnitude of its terms: the border's, then scratch in lanes.
    double* border_rows
    double* border_columns
    double* activity
    double* link_activity
    double* prices
    # Scratch in lanes too.
    double* duals
    double* duals_of_links
    double objective, terms, net, slip, primal, dual, noisy

ctypedef void (*Measurer)(Measured*) noexcept nogil
