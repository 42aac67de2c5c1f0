"""Group the nodes of an elimination tree into supernodes, where zeros cost less than scattering."""

include "../scratch.pxi"


cdef struct Costs:
    double panel, scatter, far_scatter, cached, product, entry, stored, stacked
    int widest, shortest_stacked
    bint stores_outer


cdef inline double cost(const Costs* c, double width, double own, double outer) noexcept nogil:
    """Cycles for a supernode with so many rows below it."""
    cdef double pairs = own * (own + 1) / 2 + own * outer, outer_pairs = outer * (outer + 1) / 2
    cdef double height = width / 2 + own + outer, total = 0.0
    if outer >= c.shortest_stacked:
        total = c.stacked * width * outer_pairs
    else:
        pairs += outer_pairs
    cdef double scatter = c.scatter * pairs + c.far_scatter * max(pairs - c.cached, 0.0)
    total += (c.panel + scatter) * max(1.0, width / c.widest)
    total += c.product * width * (pairs + width * height / 2) + c.entry * width * height
    return total + c.stored * width * (height if c.stores_outer else height - outer)


def amalgamate(
    const int[::1] parent, int[::1] own, int[::1] outer, costs, int[::1] leader
):
    """Name each node's supernode by its last node, and return the cycles that they all count.

    A child may join its parent. Children that do not may join each other, if they have nearly all
    of the parent's pattern. `own` and `outer` become bounds on the rows below each last node.
    """
    cdef Scratch scratch = Scratch()
    cdef int n = parent.shape[0], j, child, tallest, group
    cdef int* width = scratch.ints(n, 1)
    cdef int* head = scratch.ints(n, -1)
    cdef int* sibling = scratch.ints(n)
    cdef int* below = first_of(own)
    cdef int* beyond = first_of(outer)
    cdef double apart, total = 0.0
    cdef Costs c = costs
    for j in range(n):
        leader[j] = j
        if parent[j] >= 0:
            sibling[j], head[parent[j]] = head[parent[j]], j
    for j in range(n):
        child = tallest = head[j]
        while child >= 0:
            if below[child] + beyond[child] > below[tallest] + beyond[tallest]:
                tallest = child
            child = sibling[child]
        child, group = tallest, -1
        while child >= 0:
            apart = cost(&c, width[child], below[child], beyond[child])
            if (below[child] == below[j] + width[j] and beyond[child] == beyond[j]) or (
                cost(&c, width[child] + width[j], below[j], beyond[j])
                < apart + cost(&c, width[j], below[j], beyond[j])
            ):
                leader[child] = j
                width[j] += width[child]
            elif child != tallest and 2 * (below[child] + beyond[child]) > below[j] + beyond[j]:
                if group >= 0 and (
                    cost(&c, width[child] + width[group], below[j] + 1, beyond[j])
                    < apart + cost(&c, width[group], below[group], beyond[group])
                ):
                    leader[child], below[group], beyond[group] = group, below[j] + 1, beyond[j]
                    width[group] += width[child]
                else:
                    group = child
            child = head[j] if child == tallest else sibling[child]
            child = sibling[child] if child == tallest else child
    for j in range(n - 1, -1, -1):
        leader[j] = leader[leader[j]]
        if leader[j] == j:
            total += cost(&c, width[j], below[j], beyond[j])
    return total


def patterns(
    const int[::1] start, const int[::1] members, const int[::1] leader, int outer,
    int[::1] order, int[::1] first, int[::1] parent, int[::1] row_start, int[::1] rows,
):
    """Renumber the nodes so that supernodes are runs, and list the sorted rows below each.

    Supernode s is the nodes from ``first[s]``, and its rows are ``rows[row_start[s]:]``.
    """
    cdef Scratch scratch = Scratch()
    cdef int n = order.shape[0], count = parent.shape[0], cliques = start.shape[0] - 1
    cdef int c, i, j, k, s, least, size = 0
    cdef int* cursor = scratch.ints(n + outer + 2)
    cdef int* position = scratch.ints(n)
    cdef int* supernode = scratch.ints(n)
    cdef int* head = scratch.ints(count, -1)
    cdef int* following = scratch.ints(cliques)
    cdef int* child = scratch.ints(count, -1)
    cdef int* sibling = scratch.ints(count)
    cdef int* mark = scratch.ints(n + outer, -1)
    cdef int* holders = scratch.ints(rows.shape[0])
    for j in range(n):
        cursor[leader[j]] += 1
    s = first[0] = 0
    for j in range(n):
        if cursor[j]:
            first[s + 1], cursor[j] = first[s] + cursor[j], first[s]
            for i in range(first[s], first[s + 1]):
                supernode[i] = s
            s += 1
    for j in range(n):
        position[order[j]] = cursor[leader[j]]
        cursor[leader[j]] += 1
    for j in range(n):
        order[position[j]], cursor[j] = j, 0
    for c in range(cliques):
        least = n
        for k in range(start[c], start[c + 1]):
            if members[k] < n:
                least = min(least, position[members[k]])
        if least < n:
            following[c], head[supernode[least]] = head[supernode[least]], c
    for s in range(count):
        row_start[s], c = size, head[s]
        while c >= 0:
            for k in range(start[c], start[c + 1]):
                i = position[members[k]] if members[k] < n else members[k]
                if first[s + 1] <= i < n + outer and mark[i] != s:
                    mark[i], rows[size] = s, i
                    size += 1
            c = following[c]
        c = child[s]
        while c >= 0:
            for k in range(row_start[c], row_start[c + 1]):
                i = rows[k]
                if i >= first[s + 1] and mark[i] != s:
                    mark[i], rows[size] = s, i
                    size += 1
            c = sibling[c]
        row_start[s + 1], least, parent[s] = size, n, -1
        for k in range(row_start[s], size):
            least = min(least, rows[k])
            cursor[rows[k] + 2] += 1
        if least < n:
            parent[s] = supernode[least]
            sibling[s], child[parent[s]] = child[parent[s]], s
    # Transposing twice sorts the rows.
    for i in range(n + outer):
        cursor[i + 2] += cursor[i + 1]
    for s in range(count):
        head[s] = row_start[s]
        for k in range(row_start[s], row_start[s + 1]):
            holders[cursor[rows[k] + 1]] = s
            cursor[rows[k] + 1] += 1
    for i in range(n + outer):
        for k in range(cursor[i], cursor[i + 1]):
            rows[head[holders[k]]] = i
            head[holders[k]] += 1
