"""Solves with E for the rows that tie the copies of a split first stage.

Arrays are (copies, variables) or (ties, variables): every variable has its own small system, and
the inner loops run across the variables.
"""


def chain_factor(const double[:, ::1] theta, double shift, double[:, ::1] inverse_pivot):
    """LDL' of the shifted-tridiagonal E with diagonal theta[i] + theta[i + 1] + shift.

    Its off-diagonal is -theta[i + 1], so the pivots alone define the factor. They are built from
    positive terms only: subtracting would cancel when neighbours differ greatly.
    """
    cdef Py_ssize_t i, j, ties = inverse_pivot.shape[0], size = theta.shape[1]
    with nogil:
        # First each pivot less theta[i + 1].
        for i in range(ties):
            for j in range(size):
                inverse_pivot[i, j] = theta[i, j] + shift if i == 0 else shift + (
                    theta[i, j] * inverse_pivot[i - 1, j] / (theta[i, j] + inverse_pivot[i - 1, j]))
        for i in range(ties):
            for j in range(size):
                inverse_pivot[i, j] = 1.0 / (inverse_pivot[i, j] + theta[i + 1, j])


def chain_forward(const double[:, ::1] theta, const double[:, ::1] inverse_pivot, double[:, ::1] v):
    """Overwrite v with L^-1 v."""
    cdef Py_ssize_t i, j, ties = v.shape[0], size = v.shape[1]
    with nogil:
        for i in range(1, ties):
            for j in range(size):
                v[i, j] += theta[i, j] * inverse_pivot[i - 1, j] * v[i - 1, j]


def chain_backward(
    const double[:, ::1] theta, const double[:, ::1] inverse_pivot, double[:, ::1] v
):
    """Finish the solve, once the last row of v holds its solution."""
    cdef Py_ssize_t i, j, ties = v.shape[0], size = v.shape[1]
    with nogil:
        for i in range(ties - 2, -1, -1):
            for j in range(size):
                v[i, j] = (v[i, j] + theta[i + 1, j] * v[i + 1, j]) * inverse_pivot[i, j]


def star_solve(
    const double[:, ::1] inverse, const double[::1] centre, double[:, ::1] v, double[::1] work
):
    """Overwrite v with (D + theta_1 11')^-1 v, given D^-1 and 1 / (1 / theta_1 + sum D^-1)."""
    cdef Py_ssize_t i, j
    with nogil:
        work[:] = 0.0
        for i in range(v.shape[0]):
            for j in range(v.shape[1]):
                work[j] += inverse[i, j] * v[i, j]
        for i in range(v.shape[0]):
            for j in range(v.shape[1]):
                v[i, j] = inverse[i, j] * (v[i, j] - centre[j] * work[j])
