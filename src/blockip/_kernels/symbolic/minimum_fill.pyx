"""A greedy fill-reducing order that counts outer nodes, which it does not eliminate.

The graph is held as a quotient graph, with the approximate degrees of Amestoy, Davis and Duff and
the approximate fill of Rothberg and Eisenstat. An eliminated node becomes an element: the clique
of its neighbours. A node's list holds its elements, and then the nodes that it meets directly. The
outer nodes are in no list: each node has those that it meets as bits.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint64_t

include "../scratch.pxi"


cdef enum:
    SMALL_CLIQUE = 16  # larger cliques start as elements
    WORTH_ASKING = 200000  # neighbours updated between looks at the time limit
    ELIMINATED = -1  # in place of a node's number of elements
    GONE = -2  # an absorbed element, or a node merged into another

cdef struct Graph:
    int nodes, words, least, scores, remaining
    Py_ssize_t used, room
    int* lists
    Py_ssize_t* start
    int* length
    int* elements
    int* weight  # the nodes that this one stands for; negative while it meets the pivot
    int* degree  # of an element: its weight
    int* waits  # set until the node that must precede this one is eliminated
    uint64_t* outer
    int* head  # the nodes of each score, doubly linked
    int* following
    int* preceding
    int* score
    int* merged  # a chain through the nodes that one stands for
    int* last_merged
    int64_t* seen
    int64_t clock
    int* hash_head
    int* hash_next
    unsigned* hashes


cdef inline int bits_in(const uint64_t* words, int count) noexcept nogil:
    cdef uint64_t word
    cdef int i, total = 0
    for i in range(count):
        word = words[i] - ((words[i] >> 1) & 0x5555555555555555ULL)
        word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
        total += (((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56
    return total


cdef inline uint64_t* outer_of(Graph* g, Py_ssize_t node) noexcept nogil:
    return g.outer + node * g.words


cdef inline bint same_outer(Graph* g, int one, int other) noexcept nogil:
    cdef int i
    for i in range(g.words):
        if outer_of(g, one)[i] != outer_of(g, other)[i]:
            return False
    return True


cdef inline void enqueue(Graph* g, int node, int clique, int shared_outer) noexcept nogil:
    """Score a node by the pairs of its neighbours that are not in a clique known to hold them."""
    cdef double d = g.degree[node] + bits_in(outer_of(g, node), g.words), c = clique + shared_outer
    cdef int score
    if g.waits[node]:
        return
    score = <int>(2 * sqrt(max(d * d - c * c, 0.0) / sqrt(g.weight[node])))
    score = min(score, g.scores - 1)
    g.score[node], g.preceding[node], g.following[node] = score, -1, g.head[score]
    if g.head[score] >= 0:
        g.preceding[g.head[score]] = node
    g.head[score] = node
    g.least = min(g.least, score)


cdef inline void dequeue(Graph* g, int node) noexcept nogil:
    if g.score[node] < 0:
        return
    if g.following[node] >= 0:
        g.preceding[g.following[node]] = g.preceding[node]
    if g.preceding[node] >= 0:
        g.following[g.preceding[node]] = g.following[node]
    else:
        g.head[g.score[node]] = g.following[node]
    g.score[node] = -1


cdef inline void merge(Graph* g, int node, int into) noexcept nogil:
    g.merged[g.last_merged[into]] = node
    g.last_merged[into] = g.last_merged[node]
    g.weight[node], g.elements[node] = 0, GONE


cdef int form_element(Graph* g, int pivot) noexcept nogil:
    """Replace the pivot's list by its neighbours, and return their weight."""
    cdef Py_ssize_t first = g.used, own = g.start[pivot], at, stop, k
    cdef int i, node, source, total = 0
    g.weight[pivot] = -g.weight[pivot]
    for k in range(g.elements[pivot] + 1):
        if k < g.elements[pivot]:
            source = g.lists[own + k]
            if g.elements[source] == GONE:
                continue
            at, stop = g.start[source], g.start[source] + g.length[source]
            g.elements[source] = GONE
        else:
            at, stop = own + k, own + g.length[pivot]
        for i in range(stop - at):
            node = g.lists[at + i]
            if g.weight[node] > 0:
                total += g.weight[node]
                g.weight[node] = -g.weight[node]
                g.lists[g.used] = node
                g.used += 1
                dequeue(g, node)
    g.start[pivot], g.length[pivot], g.elements[pivot] = first, g.used - first, ELIMINATED
    return total


cdef int update_lists(Graph* g, int pivot) noexcept nogil:
    """Prune each neighbour's list and bound its degree outside the new element.

    Neighbours with nothing outside are eliminated with the pivot; their weight is returned.
    """
    cdef int* members = g.lists + g.start[pivot]
    cdef int* own
    cdef int i, k, node, other, kept, first_node, outside, degree, taken = 0
    cdef unsigned key
    for i in range(g.length[pivot]):
        node = members[i]
        own = g.lists + g.start[node]
        for k in range(g.elements[node]):
            other = own[k]
            if g.seen[other] < g.clock:
                g.seen[other] = g.clock + g.degree[other]
            g.seen[other] += g.weight[node]
    for i in range(g.length[pivot]):
        node = members[i]
        own = g.lists + g.start[node]
        kept = degree = key = 0
        for k in range(g.elements[node]):
            other = own[k]
            outside = g.seen[other] - g.clock
            if g.elements[other] != GONE and outside > 0:
                degree, key, own[kept] = min(degree + outside, g.nodes), key + other, other
                kept += 1
            else:
                g.elements[other] = GONE
        first_node = kept
        for k in range(g.elements[node], g.length[node]):
            other = own[k]
            if g.weight[other] > 0:
                degree, key, own[kept] = degree + g.weight[other], key + other, other
                kept += 1
        for k in range(g.words):
            outer_of(g, node)[k] |= outer_of(g, pivot)[k]
        if kept == 0 and not g.waits[node] and same_outer(g, node, pivot):
            taken -= g.weight[node]
            merge(g, node, pivot)
            continue
        # The pivot, or an element of it, has left the list, so there is room for the new element.
        own[kept], own[first_node] = own[first_node], pivot
        g.elements[node], g.length[node] = first_node + 1, kept + 1
        g.degree[node] = min(g.degree[node], degree)
        g.hashes[node] = key % <unsigned>g.nodes
        g.hash_next[node], g.hash_head[g.hashes[node]] = g.hash_head[g.hashes[node]], node
    g.clock += g.nodes + 1
    return taken


cdef void merge_twins(Graph* g, int pivot) noexcept nogil:
    """Neighbours with equal lists and outer nodes become one node."""
    cdef int* members = g.lists + g.start[pivot]
    cdef int i, k, node, other
    for i in range(g.length[pivot]):
        if g.weight[members[i]] == 0:
            continue
        node = g.hash_head[g.hashes[members[i]]]
        g.hash_head[g.hashes[members[i]]] = -1
        while node >= 0 and g.hash_next[node] >= 0:
            other = g.hash_next[node] if g.weight[node] and not g.waits[node] else -1
            for k in range(g.length[node] if other >= 0 else 0):
                g.seen[g.lists[g.start[node] + k]] = g.clock
            while other >= 0:
                if g.weight[other] and not g.waits[other] and g.length[other] == g.length[node]:
                    k = 0
                    while k < g.length[other] and g.seen[g.lists[g.start[other] + k]] == g.clock:
                        k += 1
                    if k == g.length[other] and same_outer(g, node, other):
                        g.weight[node] += g.weight[other]
                        merge(g, other, node)
                other = g.hash_next[other]
            g.clock += 1
            node = g.hash_next[node]


cdef void rescore(Graph* g, int pivot, int size) noexcept nogil:
    cdef int* members = g.lists + g.start[pivot]
    cdef int i, node, kept = 0, shared_outer = bits_in(outer_of(g, pivot), g.words)
    for i in range(g.length[pivot]):
        node = members[i]
        if g.weight[node]:
            g.weight[node] = -g.weight[node]
            g.degree[node] = min(g.degree[node] + size, g.remaining) - g.weight[node]
            enqueue(g, node, size - g.weight[node], shared_outer)
            members[kept] = node
            kept += 1
    g.length[pivot], g.degree[pivot], g.weight[pivot] = kept, size, 0
    g.used = g.start[pivot] + kept


cdef int build(Graph* g, Scratch scratch, int[::1] start, int[::1] members) except -1:
    """The lists of the graph in which the members of each clique all meet."""
    cdef int n = g.nodes, cliques = start.shape[0] - 1, large = 0, c, i, k, node, size, kept
    cdef int* sizes = scratch.ints(cliques)
    cdef int* own
    cdef Py_ssize_t total = 0
    cdef uint64_t* bits = <uint64_t*>scratch.zeros(g.words, 8)
    for c in range(cliques):
        for k in range(start[c], start[c + 1]):
            sizes[c] += members[k] < n
        large += sizes[c] > SMALL_CLIQUE
    g.start = <Py_ssize_t*>scratch.zeros(n + large, sizeof(Py_ssize_t))
    g.seen = <int64_t*>scratch.zeros(n + large, 8)
    g.length, g.degree = scratch.ints(n + large), scratch.ints(n + large)
    g.elements = scratch.ints(n + large)
    for c in range(cliques):
        size = sizes[c]
        total += size if size > SMALL_CLIQUE else 0
        for k in range(start[c], start[c + 1]):
            if members[k] < n:
                g.start[members[k]] += 1 if size > SMALL_CLIQUE else size - 1
    for node in range(n):
        g.start[node], total = total, total + g.start[node]
    g.used, g.room, total, large = total, total + total // 2 + 2 * n, 0, n
    g.lists = scratch.ints(g.room)
    for c in range(cliques):
        if sizes[c] > SMALL_CLIQUE:
            g.start[large], g.elements[large] = total, ELIMINATED
            g.length[large] = g.degree[large] = sizes[c]
            for k in range(start[c], start[c + 1]):
                node = members[k]
                if node < n:
                    g.lists[total], g.lists[g.start[node] + g.length[node]] = node, large
                    g.degree[node] = min(g.degree[node] + sizes[c] - 1, n)
                    g.length[node] += 1
                    g.elements[node] += 1
                    total += 1
            large += 1
    for c in range(cliques):
        if sizes[c] < start[c + 1] - start[c] and g.words:
            for k in range(start[c], start[c + 1]):
                if members[k] >= n:
                    i = (members[k] - n) % (64 * g.words)
                    bits[i >> 6] |= 1ULL << (i & 63)
            for k in range(start[c], start[c + 1]):
                for i in range(g.words if members[k] < n else 0):
                    outer_of(g, members[k])[i] |= bits[i]
            for i in range(g.words):
                bits[i] = 0
        for k in range(start[c], start[c + 1] if 1 < sizes[c] <= SMALL_CLIQUE else 0):
            node = members[k]
            for i in range(start[c], start[c + 1] if node < n else 0):
                if i != k and members[i] < n:
                    g.lists[g.start[node] + g.length[node]] = members[i]
                    g.length[node] += 1
    for node in range(n):
        own, kept = g.lists + g.start[node], g.elements[node]
        for k in range(kept, g.length[node]):
            if g.seen[own[k]] != node + 1:
                g.seen[own[k]], own[kept] = node + 1, own[k]
                kept += 1
        g.length[node] = kept
        g.degree[node] = min(g.degree[node] + kept - g.elements[node], n - 1)
    g.clock = n + 2
    return 0


def order(
    int[::1] start, int[::1] members, int outer_words, const int[::1] after, const int[::1] stage,
    int[::1] result, stop_if_asked,
):
    """Order the nodes below ``len(result)``; members beyond them are outer nodes.

    A node comes after the neighbour that `after` names, if any; no node is named twice, and none
    that is named waits itself. Nodes of a lower `stage` come first, where stages are given.
    `stop_if_asked` is called now and then, and may raise.
    """
    cdef Scratch scratch = Scratch()
    cdef Graph g
    cdef int n = result.shape[0], done = 0, current = 0, unasked = 0, node, pivot, size, first
    cdef int* waiter = scratch.ints(n, -1)
    g.nodes, g.remaining, g.words, g.least = n, n, outer_words, 0
    g.scores = 2 * (n + 64 * outer_words) + 1
    g.outer = <uint64_t*>scratch.zeros(<Py_ssize_t>n * outer_words, 8)
    g.weight, g.waits, g.head = scratch.ints(n, 1), scratch.ints(n), scratch.ints(g.scores, -1)
    g.following, g.preceding, g.score = scratch.ints(n), scratch.ints(n), scratch.ints(n, -1)
    g.merged, g.last_merged = scratch.ints(n, -1), scratch.ints(n)
    g.hash_head, g.hash_next = scratch.ints(n, -1), scratch.ints(n)
    g.hashes = <unsigned*>scratch.ints(n)
    build(&g, scratch, start, members)
    for node in range(n - 1, -1, -1):
        g.last_merged[node] = node
        g.waits[node] = (after[node] >= 0) + (stage.shape[0] and stage[node] > 0)
        if after[node] >= 0:
            waiter[after[node]] = node
        enqueue(&g, node, 0, 0)
    while done < n:
        while g.least < g.scores and g.head[g.least] < 0:
            g.least += 1
        if g.least == g.scores:
            if not stage.shape[0] or current > n:
                raise ValueError("a node waits for one that is never eliminated")
            current += 1
            for node in range(n):
                if stage[node] == current:
                    g.waits[node] -= 1
                    enqueue(&g, node, 0, 0)
            continue
        if g.used + g.remaining > g.room:
            g.room = 2 * g.room + n
            g.lists = scratch.grown(g.lists, g.room)
        pivot = g.head[g.least]
        dequeue(&g, pivot)
        size = form_element(&g, pivot)
        unasked += g.length[pivot]
        if unasked > WORTH_ASKING:
            unasked = 0
            stop_if_asked()
        size -= update_lists(&g, pivot)
        node, first = pivot, done
        while node >= 0:
            result[done] = node
            done += 1
            if waiter[node] >= 0:
                g.waits[waiter[node]] -= 1
            node = g.merged[node]
        g.remaining -= done - first
        merge_twins(&g, pivot)
        rescore(&g, pivot, size)
