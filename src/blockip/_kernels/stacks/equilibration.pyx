"""The passes of scaling, over entries (down, across) whose rows and columns share one numbering."""

cimport cython
from libc.math cimport INFINITY, exp2, fabs, log2, round, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from .block_field cimport Field, at, field

import numpy as np

cdef enum:
    # A histogram has four bins for each binary exponent.
    DROPPED_BITS = 50
    PER_OCTAVE = 4
    BINS = 2048 * PER_OCTAVE

cdef double[PER_OCTAVE] BIN_LOGS = [0.0, log2(1.25), log2(1.5), log2(1.75)]


def geometric(
    const int64_t[::1] down, const int64_t[::1] across, const double[::1] logs, Py_ssize_t count,
    int passes, complete,
):
    """The factors that bring each line's mean logarithm near 0. `complete` sums over ranks."""
    work = np.zeros((3, count))
    cdef double[::1] entries = work[0], total = work[1], exponent = work[2]
    cdef const int64_t[::1] lines
    cdef Py_ssize_t i, k
    for k in range(logs.shape[0]):
        entries[down[k]] += 1
        entries[across[k]] += 1
    complete(work[0])
    for turn in range(2 * passes):
        lines = across if turn % 2 else down
        for k in range(logs.shape[0]):
            total[lines[k]] += logs[k] + exponent[down[k]] + exponent[across[k]]
        complete(work[1])
        for i in range(count):
            if total[i]:
                exponent[i] -= total[i] / entries[i]
                total[i] = 0.0
    return np.exp2(work[2])


def ruiz(
    const int64_t[::1] down, const int64_t[::1] across, const double[::1] sizes,
    double[::1] factor, int passes, complete,
):
    """Bring each line's largest entry near 1. `complete` takes the maximum over ranks."""
    work = np.zeros(factor.shape[0])
    cdef double[::1] largest = work
    cdef double entry
    cdef Py_ssize_t i, k
    for _ in range(passes):
        for k in range(sizes.shape[0]):
            entry = sizes[k] * factor[down[k]] * factor[across[k]]
            largest[down[k]] = max(largest[down[k]], entry)
            largest[across[k]] = max(largest[across[k]], entry)
        complete(work)
        for i in range(factor.shape[0]):
            if largest[i]:
                factor[i] /= sqrt(largest[i])
                largest[i] = 0.0


cdef inline Py_ssize_t bin_of(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return min((bits + (1ULL << (DROPPED_BITS - 1))) >> DROPPED_BITS, <uint64_t>BINS - 1)


cdef inline double log_of(Py_ssize_t index) noexcept nogil:
    return index // PER_OCTAVE - 1023 + BIN_LOGS[index % PER_OCTAVE]


@cython.final
cdef class Magnitudes:
    """A histogram of the magnitudes of finite nonzero numbers. Ranks can sum `counts`."""

    cdef readonly object counts
    cdef double[::1] bins
    cdef Py_ssize_t first, last

    def __init__(self):
        self.bins = self.counts = np.zeros(BINS)
        self.first, self.last = BINS, -1

    def __bool__(self):
        return self.last >= 0

    def add(
        self, const double[:, :] values, const double[::1] factors, double sign=1.0,
        double limit=INFINITY, Magnitudes beyond=None,
    ):
        """Count ``values * factors``; where ``sign * values`` reaches `limit`, in `beyond`."""
        cdef Field view = field(values)
        cdef Py_ssize_t block, i
        cdef double value
        for block in range(values.shape[0]):
            for i in range(values.shape[1]):
                value = at(view, block, i)
                if value == 0 or fabs(value) == INFINITY:
                    continue
                if sign * value < limit:
                    self.count(bin_of(fabs(value * factors[i])), 1)
                else:
                    beyond.count(bin_of(fabs(value * factors[i])), 1)

    cdef inline void count(self, Py_ssize_t index, double times) noexcept:
        self.bins[index] += times
        self.first, self.last = min(self.first, index), max(self.last, index)

    def refresh(self):
        """Call after writing to `counts`."""
        cdef Py_ssize_t index
        for index in range(BINS):
            if self.bins[index]:
                self.count(index, 0)

    def absorb(self, Magnitudes other, double limit):
        """Add what the other holds below a limit, and say whether it held any."""
        cdef Py_ssize_t index, end = min(other.last + 1, bin_of(limit))
        for index in range(other.first, end):
            if other.bins[index]:
                self.count(index, other.bins[index])
        return other.first < end

    def ranked(self, double rank):
        """The magnitude with so many others above it, or the least. There must be one."""
        cdef Py_ssize_t index = self.last
        cdef double above = self.bins[index]
        while above <= rank and index > self.first:
            index -= 1
            above += self.bins[index]
        return exp2(log_of(index))

    def drop_below(self, double limit):
        """Forget the magnitudes under a limit."""
        cdef Py_ssize_t index
        for index in range(self.first, min(self.last + 1, bin_of(limit))):
            self.bins[index] = 0
        self.first, self.last = BINS, -1
        self.refresh()

    def least(self):
        """The least magnitude, or infinity."""
        return exp2(log_of(self.first)) if self.last >= 0 else INFINITY

    def typical(self, double outlier, double stray, double default):
        """The root mean square, as a power of two.

        Numbers a factor `stray` from the median are left out; of two medians, the one nearer to 1
        counts. None counts as more than `outlier` times the geometric mean.
        """
        cdef Py_ssize_t index, first = self.first, last = self.last, low = -1, high = -1
        cdef Py_ssize_t reach = <Py_ssize_t>(PER_OCTAVE * log2(stray))
        cdef double total = 0, below = 0, mean = 0, squares = 0
        if last < 0:
            return default
        for index in range(first, last + 1):
            total += self.bins[index]
        for index in range(first, last + 1):
            below += self.bins[index]
            low = index if low < 0 and 2 * below >= total else low
            high = index if high < 0 and 2 * below > total else high
        index = low if fabs(log_of(low)) <= fabs(log_of(high)) else high
        first, last, total = max(first, index - reach), min(last, index + reach), 0
        for index in range(first, last + 1):
            total += self.bins[index]
            mean += self.bins[index] * log_of(index)
        mean /= total
        for index in range(first, last + 1):
            if self.bins[index]:
                squares += self.bins[index] * min(exp2(log_of(index) - mean), outlier) ** 2
        return exp2(round(mean + log2(squares / total) / 2))
