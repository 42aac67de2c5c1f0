"""The elimination tree of a pattern of cliques, and the length of each column of its factor.

Members below ``len(order)`` are the nodes. Those beyond are outer nodes, which are not eliminated.
"""

from libc.stdint cimport int64_t

import numpy as np

include "../scratch.pxi"


def postorder(const int[::1] start, const int[::1] members, int[::1] order, int[::1] parent):
    """Reorder so that every subtree is a run, which changes no fill.

    Parents are by position, and so are the sizes of the subtrees, which are returned.
    """
    cdef Scratch scratch = Scratch()
    cdef int n = order.shape[0], cliques = start.shape[0] - 1, c, i, j, k, first, following
    cdef int* position = scratch.ints(n)
    cdef int* cursor = scratch.ints(n + 2)
    cdef int* firsts = scratch.ints(members.shape[0])
    cdef int* ancestor = scratch.ints(n, -1)
    cdef int* above = scratch.ints(n, -1)
    cdef int* size = scratch.ints(n, 1)
    for j in range(n):
        position[order[j]] = j
    for k in range(members.shape[0]):
        if members[k] < n:
            cursor[position[members[k]] + 2] += 1
    for j in range(n):
        cursor[j + 2] += cursor[j + 1]
    # The first member of a clique reaches the others through the tree.
    for c in range(cliques):
        first = n
        for k in range(start[c], start[c + 1]):
            if members[k] < n:
                first = min(first, position[members[k]])
        for k in range(start[c], start[c + 1]):
            if members[k] < n:
                firsts[cursor[position[members[k]] + 1]] = first
                cursor[position[members[k]] + 1] += 1
    for j in range(n):
        for k in range(cursor[j], cursor[j + 1]):
            i = firsts[k]
            while 0 <= i < j:
                following, ancestor[i] = ancestor[i], j
                if following < 0:
                    above[i] = j
                    size[j] += size[i]
                i = following
    # From the roots down, each subtree takes the last free places of its parent's run.
    first = n
    for j in range(n - 1, -1, -1):
        if above[j] < 0:
            position[j], first = first - 1, first - size[j]
        else:
            position[j] = cursor[above[j]] - 1
            cursor[above[j]] -= size[j]
        cursor[j], ancestor[j] = position[j], order[j]
    sizes = np.empty(n, np.int32)
    cursor = first_of(sizes)
    for j in range(n):
        order[position[j]], cursor[position[j]] = ancestor[j], size[j]
        parent[position[j]] = position[above[j]] if above[j] >= 0 else -1
    return sizes


def count(
    const int[::1] start, const int[::1] members, const int[::1] order, const int[::1] parent,
    int outer, int[::1] own_counts, int[::1] outer_counts, int64_t most,
):
    """Each column's entries below the diagonal, at nodes and at the first `outer` outer nodes.

    Return their sum, and give up once that is above `most`.
    """
    cdef Scratch scratch = Scratch()
    cdef int n = order.shape[0], cliques = start.shape[0] - 1, c, i, j, k, first
    cdef int stamp = 0, size = 0, own = 0, beyond = 0
    cdef int* position = scratch.ints(n)
    cdef int* head = scratch.ints(n, -1)
    cdef int* following = scratch.ints(cliques)
    cdef int* mark = scratch.ints(n + outer)
    cdef int* pattern = scratch.ints(n + outer)
    cdef int* stacked = scratch.ints(n)  # entries that a node's earlier children left on the stack
    cdef Py_ssize_t top = 0, room = 2 * (n + outer)
    cdef int* stack = scratch.ints(room)
    cdef int64_t entries = 0
    for j in range(n):
        position[order[j]] = j
    for c in range(cliques):
        first = n
        for k in range(start[c], start[c + 1]):
            if members[k] < n:
                first = min(first, position[members[k]])
        if first < n:
            following[c], head[first] = head[first], c
    for j in range(n):
        # A node goes on with the pattern of its last child, which is the node before it.
        if j == 0 or parent[j - 1] != j:
            stamp, size, own, beyond = j + 1, 0, 0, 0
        own -= mark[j] == stamp
        mark[j], first, c = stamp, size, head[j]
        top -= stacked[j]
        for k in range(stacked[j]):
            if mark[stack[top + k]] != stamp:
                mark[stack[top + k]], pattern[size] = stamp, stack[top + k]
                size += 1
        while c >= 0:
            for k in range(start[c], start[c + 1]):
                i = position[members[k]] if members[k] < n else members[k]
                if i < n + outer and mark[i] != stamp:
                    mark[i], pattern[size] = stamp, i
                    size += 1
            c = following[c]
        for k in range(first, size):
            own += pattern[k] < n
            beyond += pattern[k] >= n
        own_counts[j], outer_counts[j] = own, beyond
        entries += own + beyond
        if entries > most:
            break
        if parent[j] > j + 1:
            if top + size > room:
                room = 2 * room + size
                stack = scratch.grown(stack, room)
            for k in range(size):
                stack[top] = pattern[k]
                top += pattern[k] > j
            stacked[parent[j]] += own + beyond
    return entries
