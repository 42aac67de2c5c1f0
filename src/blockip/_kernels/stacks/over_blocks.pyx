"""What holds of a row or column in every block. NumPy is slow at this for many narrow blocks."""

from libc.math cimport INFINITY, fabs

from .block_field cimport Field, at, field

import numpy as np


def largest_magnitudes(const double[:, :] values):
    """Each entry's largest magnitude."""
    result = np.zeros(values.shape[1])
    cdef double[::1] largest = result
    cdef Py_ssize_t block, i
    for block in range(values.shape[0]):
        for i in range(values.shape[1]):
            largest[i] = max(largest[i], fabs(values[block, i]))
    return result


def farthest_nearer_bounds(const double[:, :] lower, const double[:, :] upper):
    """The largest magnitude of the bound that is nearer to zero; 0 where there is none."""
    result = np.zeros(lower.shape[1])
    cdef double[::1] largest = result
    cdef Field low = field(lower), high = field(upper)
    cdef Py_ssize_t block, i
    cdef double nearer
    for block in range(max(lower.shape[0], upper.shape[0])):
        for i in range(lower.shape[1]):
            nearer = min(fabs(at(low, block, i)), fabs(at(high, block, i)))
            largest[i] = max(largest[i], nearer if nearer < INFINITY else 0.0)
    return result


def bound_kinds(const double[:, :] lower, const double[:, :] upper, double far):
    """Four masks: only an upper bound below `far`, only a lower one above `-far`, equal, >= 0."""
    result = np.empty((4, lower.shape[1]), np.uint8)
    cdef unsigned char[:, ::1] kinds = result
    cdef Field lows = field(lower), highs = field(upper)
    cdef Py_ssize_t block, i
    cdef double low, high
    kinds[:] = 1
    for block in range(max(lower.shape[0], upper.shape[0])):
        for i in range(lower.shape[1]):
            low, high = at(lows, block, i), at(highs, block, i)
            kinds[0, i] &= (low == -INFINITY) & (high < far)
            kinds[1, i] &= (high == INFINITY) & (low > -far)
            kinds[2, i] &= low == high
            kinds[3, i] &= (low == 0) & (high == INFINITY)
    return result.view(np.bool_)


cdef inline int sign_class(double value) noexcept:
    return (value > 0) + (value == INFINITY) - (value < 0) - (value == -INFINITY)


def same_signs(const double[:, :] one, const double[:, :] other):
    """Whether the two are zero, positive, negative and infinite in the same places."""
    cdef Py_ssize_t block, i
    if one.shape[0] != other.shape[0] or one.shape[1] != other.shape[1]:
        return False
    for block in range(one.shape[0]):
        for i in range(one.shape[1]):
            if sign_class(one[block, i]) != sign_class(other[block, i]):
                return False
    return True
