"""Lay supernodes out as the panels of ``panel.pxd``, and find where each entry goes.

The values begin with the *front*: the entries among the outer nodes that are not left to a stack,
as one more column for each outer node. One last place takes whatever has none.

Panels are assembled and factored in *segments*. Unless the solves read them in place, each has its
place only from the first segment that adds to it until it is finished.
"""

from libc.stdint cimport int64_t

from ..factor.panel cimport Panel

import numpy as np

include "../scratch.pxi"

#: Places are 32-bit.
MOST_VALUES = 2**31 - 2

include "recycling.pxi"


@cython.final
cdef class Panels:
    """`widest` limits a panel's width. Supernodes marked in `stacked` add nothing to the front.

    What the solves read is `packed` if it holds only the entries below the diagonal. A segment
    ends once it has `segment_size` values. The first `top` of the outer nodes are those of the
    block's top: their rows are always updated and stored.
    """

    cdef Scratch scratch
    cdef Panel* all
    cdef int* panel_of
    cdef int* row
    cdef int* growing
    cdef Py_ssize_t map_count, map_room
    cdef bint full_front
    cdef readonly bint in_place
    cdef int* segment_of
    cdef readonly int nodes, outer, count, tallest, widest
    #: Values while a block is factored, those of its front, and those that solves read.
    cdef readonly int64_t size, front_size, stored_size
    cdef readonly object table, rows, target, map, maps, supernode, segment_start
    cdef readonly object front_rows, front_columns

    def __init__(
        self, const int[::1] first, const int[::1] row_start, const int[::1] below, int outer,
        int widest, const unsigned char[::1] stacked, bint stores_outer, bint packed,
        bint in_place, int segment_size, const int[::1] front_start, const int[::1] front_rows,
        int top=0,
    ):
        cdef int supernodes = first.shape[0] - 1, n = first[supernodes], s, k, i, pieces, width
        cdef int64_t entries = front_rows.shape[0], used = 0
        cdef Panel* p
        self.scratch, self.nodes, self.outer, self.in_place = Scratch(), n, outer, in_place
        for s in range(supernodes):
            width = first[s + 1] - first[s]
            pieces = (width + widest - 1) // widest
            self.count += pieces
            entries += <int64_t>pieces * (width + row_start[s + 1] - row_start[s])
        if entries > MOST_VALUES:
            raise OverflowError(entries)
        self.table = np.zeros((self.count + outer + 1, sizeof(Panel) // sizeof(int)), np.int32)
        self.rows, self.supernode = np.empty(entries, np.int32), np.empty(self.count, np.int32)
        cdef int[:, ::1] table = self.table
        cdef int* supernode = first_of(self.supernode)
        self.all = p = <Panel*>&table[0, 0]
        self.row, self.panel_of = first_of(self.rows), self.scratch.ints(n + outer)
        for s in range(supernodes):
            width = first[s + 1] - first[s]
            pieces = (width + widest - 1) // widest
            for k in range(pieces):
                p.first = first[s] + <int64_t>width * k // pieces
                p.width = first[s] + <int64_t>width * (k + 1) // pieces - p.first
                p.rows, p.inner = used, first[s + 1] - p.first
                for i in range(p.first, first[s + 1]):
                    self.row[used] = i
                    used += 1
                for i in range(row_start[s], row_start[s + 1]):
                    self.row[used] = below[i]
                    p.inner += below[i] < n + top
                    used += 1
                p.height = used - p.rows
                p.updated = p.inner if stacked[s] else p.height
                p.stored, p.stored_height = self.stored_size, p.height if stores_outer else p.inner
                self.stored_size += <int64_t>p.width * p.stored_height
                self.stored_size -= packed * p.width * (p.width + 1) // 2
                self.tallest, self.widest = max(self.tallest, p.height), max(self.widest, p.width)
                supernode[p - self.all] = s
                self.enter(p)
                p += 1
        for k in range(outer):
            p.first, p.width, p.rows = n + k, 1, used
            for i in range(front_start[k], front_start[k + 1]):
                self.row[used] = n + front_rows[i]
                used += 1
            p.height = used - p.rows
            self.enter(p)
            self.place(p)
            p += 1
        self.front_size = self.size
        self.full_front = self.size == <int64_t>outer * (outer + 1) // 2
        self.cut(segment_size)
        if in_place:
            for k in range(self.count):
                self.place(self.all + k)
                self.all[k].stored = self.all[k].values
        else:
            self.place_in_turn()
        self.front_rows = np.asarray(front_rows)
        self.front_columns = np.repeat(np.arange(outer, dtype=np.int32), np.diff(front_start))
        self.size += 1
        if in_place:
            self.stored_size = self.size
        self.link(used)

    cdef void enter(self, Panel* p) noexcept:
        cdef int i
        p.values = p.stack_map = -1
        for i in range(p.first, p.first + p.width):
            self.panel_of[i] = p - self.all

    cdef int cut(self, int segment_size) except -1:
        cdef int* start = self.scratch.ints(self.count + 2)
        cdef int k, segments = 0
        cdef int64_t size = 0
        self.segment_of = self.scratch.ints(self.count + self.outer)
        for k in range(self.count):
            if size >= segment_size:
                segments, size = segments + 1, 0
                start[segments] = k
            self.segment_of[k] = segments
            size += <int64_t>self.all[k].width * self.all[k].height
        start[segments + 1] = self.count
        self.segment_start = np.array(<int[:segments + 2]>start)
        return 0

    cdef int place(self, Panel* p) except -1:
        p.values = self.size
        self.size += <int64_t>p.width * p.height
        if self.size > MOST_VALUES:
            raise OverflowError(self.size)
        return 0

    cdef int place_in_turn(self) except -1:
        cdef const int[::1] start = self.segment_start
        cdef const Panel* p
        cdef Pool pool
        cdef int segment, i, k
        pool.used, pool.earlier = self.size, self.scratch.ints(self.count)
        for i in range(SIZE_CLASSES):
            pool.free[i] = -1
        for segment in range(start.shape[0] - 1):
            for k in range(start[segment], start[segment + 1]):
                p = self.all + k
                for i in range(p.rows, p.rows + p.inner):
                    if self.all[self.panel_of[self.row[i]]].values < 0:
                        take_place(&pool, self.all, self.panel_of[self.row[i]])
            for k in range(start[segment], start[segment + 1]):
                leave_place(&pool, self.all, k)
        self.size = pool.used
        return 0

    cdef int link(self, Py_ssize_t entries) except -1:
        cdef Panel* p
        cdef int k
        self.target, self.map = np.zeros(entries, np.int32), np.zeros(entries, np.int32)
        cdef int* target = first_of(self.target)
        cdef int* map = first_of(self.map)
        self.begin_maps()
        for k in range(self.count):
            p = self.all + k
            self.add_maps(self.row + p.rows, p.width, p.updated, p.height, target + p.rows,
                          map + p.rows)
        self.maps = self.end_maps()
        return 0

    cdef int begin_maps(self) except -1:
        """The maps begin with the identity, for rows that are a run of their target's."""
        cdef int i
        self.map_count = self.tallest + self.outer
        self.map_room = 2 * self.map_count + 1024
        self.growing = self.scratch.ints(self.map_room)
        for i in range(self.map_count):
            self.growing[i] = i
        return 0

    cdef object end_maps(self):
        maps = np.array(<int[:self.map_count + 1]>self.growing)
        maps[self.map_count] = 0
        self.scratch.release(self.growing)
        return maps

    cdef int add_maps(
        self, const int* rows, int begin, int end, int height, int* target, int* map
    ) except -1:
        cdef const Panel* p = NULL
        cdef int a, b, at, offset = 0
        cdef bint shared_front = False
        for a in range(begin, end):
            if p != self.all + self.panel_of[rows[a]] and not shared_front:
                p = self.all + self.panel_of[rows[a]]
                at = rows[a] - p.first
                shared_front = self.full_front and rows[a] >= self.nodes
                offset = at - a
                if at + height - a > p.height or (
                    self.row[p.rows + at + height - 1 - a] != rows[height - 1]
                ):
                    if self.map_count + height > self.map_room:
                        self.map_room = 2 * self.map_room + height
                        if self.map_room > MOST_VALUES:
                            raise OverflowError(self.map_room)
                        self.growing = self.scratch.grown(self.growing, self.map_room)
                    offset = self.map_count - a
                    for b in range(a, height):
                        at = self.search(p, rows[b], at)
                        self.growing[self.map_count] = at
                        self.map_count += 1
                        at += 1
            map[a] = offset
            if shared_front:  # every later column of a full front is a tail of this one
                target[a] = self.all[self.panel_of[rows[a]]].values - (rows[a] - p.first)
            else:
                target[a] = p.values + (rows[a] - p.first) * p.height
        return 0

    cdef inline int search(self, const Panel* p, int row, int guess) noexcept:
        """A row's place in a panel; -1 if it has none."""
        cdef const int* rows = self.row + p.rows
        cdef int low = 0, size = p.height, half
        if 0 <= guess < size and rows[guess] == row:
            return guess
        while size > 1:
            half = size // 2
            low += half * (rows[low + half] <= row)
            size -= half
        return low if size and rows[low] == row else -1

    cdef inline int slot(self, int one, int other, int* guess) noexcept:
        cdef int row = max(one, other), column = min(one, other), at
        cdef const Panel* p
        if column < 0 or row >= self.nodes + self.outer:
            return self.size - 1
        p = self.all + self.panel_of[column]
        at = self.search(p, row, column - p.first if row == column else guess[0])
        guess[0] = at + 1
        return self.size - 1 if at < 0 else p.values + (column - p.first) * p.height + at

    def slots(self, const int[::1] one, const int[::1] other):
        """The place of each entry, given by its two nodes in either order."""
        result = np.empty(one.shape[0], np.int32)
        cdef int* out = first_of(result)
        cdef int guess = 0
        cdef Py_ssize_t k
        for k in range(one.shape[0]):
            out[k] = self.slot(one[k], other[k], &guess)
        return result

    def segments(self, const int[::1] first, const int[::1] last, const int[::1] index):
        """The segment of each run's least node; the first for a run of outer nodes alone."""
        result = np.empty(first.shape[0], np.int32)
        cdef int* out = first_of(result)
        cdef int run, i, least
        for run in range(first.shape[0]):
            least = self.nodes
            for i in range(first[run], last[run]):
                least = min(least, index[i])
            out[run] = self.segment_of[self.panel_of[least]] if least < self.nodes else 0
        return result

    def pair_slots(self, const int[::1] first, const int[::1] last, const int[::1] index):
        """The places of ``(index[i], index[k])`` for every i < k within each run."""
        cdef int64_t count = 0
        cdef int run, i, k, guess = 0
        for run in range(first.shape[0]):
            count += <int64_t>(last[run] - first[run]) * (last[run] - first[run] - 1) // 2
        result = np.empty(count, np.int32)
        cdef int* out = first_of(result)
        for run in range(first.shape[0]):
            for i in range(first[run], last[run]):
                for k in range(i + 1, last[run]):
                    out[0] = self.slot(index[i], index[k], &guess)
                    out += 1
        return result

    def lane_slots(self, const int[:, :, ::1] nodes, const int[::1] one, const int[::1] other):
        """The places of ``(nodes[group, one, lane], nodes[group, other, lane])``, in that shape."""
        result = np.empty((nodes.shape[0], one.shape[0], nodes.shape[2]), np.int32)
        cdef int[:, :, ::1] out = result
        cdef int guess = 0
        cdef Py_ssize_t group, k, lane
        for group in range(nodes.shape[0]):
            for lane in range(nodes.shape[2]):
                for k in range(one.shape[0]):
                    out[group, k, lane] = self.slot(
                        nodes[group, one[k], lane], nodes[group, other[k], lane], &guess)
        return result

    def clique_maps(self, const int[::1] start, const int[::1] rows):
        """`target`, `map` and `maps`, as for a panel's update, for each run of sorted rows."""
        targets, maps = np.empty((2, rows.shape[0]), np.int32)
        cdef int* target = first_of(targets)
        cdef int* map = first_of(maps)
        cdef int k, at, size
        self.begin_maps()
        for k in range(start.shape[0] - 1):
            at, size = start[k], start[k + 1] - start[k]
            self.add_maps(first_of(rows) + at, 0, size, size, target + at, map + at)
        return targets, maps, self.end_maps()

    def field(self, str name):
        """One member of every panel, as a view."""
        cdef Panel places
        cdef int i
        for i in range(self.table.shape[1]):
            (<int*>&places)[i] = i
        return self.table[: self.count, (<object>places)[name]]


def front_pattern(const int[::1] start, const int[::1] members, int outer):
    """By columns, the lower triangle in which the members of each sorted run all meet."""
    cdef Scratch scratch = Scratch()
    cdef int runs = start.shape[0] - 1, a, b, k, run, i, fill
    cdef int* cursor = scratch.ints(outer + 2)
    cdef int* holders = scratch.ints(members.shape[0])
    cdef int* mark = scratch.ints(outer)
    cdef int* column = scratch.ints(outer)
    cdef int* rows = NULL
    column_start = np.zeros(outer + 1, np.int32)
    cdef int* first = first_of(column_start)
    for k in range(members.shape[0]):
        cursor[members[k] + 2] += 1
    for b in range(outer):
        cursor[b + 2] += cursor[b + 1]
    for run in range(runs):
        for k in range(start[run], start[run + 1]):
            holders[cursor[members[k] + 1]] = run
            cursor[members[k] + 1] += 1
    for fill in range(2):
        for b in range(outer):
            mark[b] = -1
            for k in range(cursor[b], cursor[b + 1]):
                for i in range(start[holders[k]], start[holders[k] + 1]):
                    a = members[i]
                    if a <= b and mark[a] != b:
                        if fill:
                            rows[column[a]] = b
                        mark[a] = b
                        column[a] += 1
        if not fill:
            for a in range(outer):
                first[a + 1], column[a] = first[a] + column[a], first[a]
            result = np.empty(first[outer], np.int32)
            rows = first_of(result)
    return column_start, result
