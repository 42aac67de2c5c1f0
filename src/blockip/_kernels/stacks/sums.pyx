"""Sums over the entries of a stack of CSC matrices, each with the magnitude of its terms.

An input with one row serves every block. An output with one row collects all the blocks.
"""

from libc.math cimport fabs, fma
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from .block_field cimport Field, at, field, place


def add_product(
    const int[:] indptr, const int[:] indices, const double[:, :] values,
    const double[:, :] x, Py_ssize_t blocks, double[:, :] out, double[:, :] sizes,
):
    """Add ``A x`` to `out` and ``abs(A) abs(x)`` to `sizes`."""
    cdef Field matrix = field(values), vector = field(x), total = field(out), size = field(sizes)
    cdef Py_ssize_t block, column, entry
    cdef double factor, term
    with nogil:
        for block in range(blocks):
            for column in range(indptr.shape[0] - 1):
                factor = at(vector, block, column)
                if factor == 0:
                    continue
                for entry in range(indptr[column], indptr[column + 1]):
                    term = at(matrix, block, entry) * factor
                    place(total, block, indices[entry])[0] += term
                    place(size, block, indices[entry])[0] += fabs(term)


def add_exact_product(
    const int[:] indptr, const int[:] indices, const double[:, :] values,
    const double[:, :] x, Py_ssize_t blocks, double[:, :] out, double[:, :] errors,
):
    """Add ``A x`` to `out`, and the rounding errors of that to `errors` (Ogita, Rump and Oishi)."""
    cdef Field matrix = field(values), vector = field(x), total = field(out), lost = field(errors)
    cdef Py_ssize_t block, column, entry
    cdef double factor, value, before, share
    cdef volatile double term, after  # so that no compiler fuses the product into the sum
    with nogil:
        for block in range(blocks):
            for column in range(indptr.shape[0] - 1):
                factor = at(vector, block, column)
                if factor == 0:
                    continue
                for entry in range(indptr[column], indptr[column + 1]):
                    value, before = at(matrix, block, entry), at(total, block, indices[entry])
                    term = value * factor
                    after = before + term
                    share = after - before
                    place(total, block, indices[entry])[0] = after
                    place(lost, block, indices[entry])[0] += (
                        fma(value, factor, -term) + ((before - (after - share)) + (term - share)))


def add_transposed_product(
    const int[:] indptr, const int[:] indices, const double[:, :] values, const int64_t[:] columns,
    const double[:, :] y, Py_ssize_t blocks, double[:, :] out, double[:, :] sizes,
):
    """Add the given columns of ``A'y`` to `out`, and of ``abs(A)' abs(y)`` to `sizes`."""
    cdef Field matrix = field(values), vector = field(y), total = field(out), size = field(sizes)
    cdef Py_ssize_t block, slot, entry
    cdef double term, signed_sum, absolute_sum
    with nogil:
        for block in range(blocks):
            for slot in range(columns.shape[0]):
                signed_sum = absolute_sum = 0
                for entry in range(indptr[columns[slot]], indptr[columns[slot] + 1]):
                    term = at(matrix, block, entry) * at(vector, block, indices[entry])
                    signed_sum += term
                    absolute_sum += fabs(term)
                place(total, block, slot)[0] += signed_sum
                place(size, block, slot)[0] += absolute_sum


def subtract_transposed_product(
    const int[::1] indptr, const int[::1] indices, const double[:, :] values,
    const int64_t[::1] columns, const double[:, :] y, double[:, ::1] out,
):
    """Subtract the given columns of ``A'y`` from each block's row of `out`."""
    cdef Field matrix = field(values), vector = field(y)
    cdef Py_ssize_t block, second, slot, entry
    cdef double one, other
    with nogil:
        for block in range(0, out.shape[0], 2):  # two blocks share the loads of the indices
            second = min(block + 1, out.shape[0] - 1)
            for slot in range(columns.shape[0]):
                one, other = out[block, slot], out[second, slot]
                for entry in range(indptr[columns[slot]], indptr[columns[slot] + 1]):
                    one -= at(matrix, block, entry) * at(vector, block, indices[entry])
                    other -= at(matrix, second, entry) * at(vector, second, indices[entry])
                out[block, slot], out[second, slot] = one, other


def greatest_products(
    const double[:, ::1] values, const double[:, :] factors, const int64_t[::1] starts,
    double[:, ::1] out,
):
    """The greatest of 0 and ``values * factors`` in each run of entries from one of `starts`."""
    cdef Field scale = field(factors)
    cdef Py_ssize_t block, run, entry, end
    cdef double greatest
    with nogil:
        for block in range(values.shape[0]):
            for run in range(starts.shape[0]):
                end = starts[run + 1] if run + 1 < starts.shape[0] else values.shape[1]
                greatest = 0.0
                for entry in range(starts[run], end):
                    greatest = max(greatest, values[block, entry] * at(scale, block, entry))
                out[block, run] = greatest


def add_to_hashes(const double[:, :] values, uint64_t[::1] hashes):
    """Mix each block's values into its hash."""
    cdef Py_ssize_t block, index
    cdef uint64_t state, bits
    cdef double value
    with nogil:
        for block in range(values.shape[0]):
            state = hashes[block]
            for index in range(values.shape[1]):
                value = values[block, index] + 0.0  # makes -0.0 and 0.0 alike
                memcpy(&bits, &value, sizeof(bits))
                state = (state ^ bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL + 1
                state ^= state >> 29
            hashes[block] = state
