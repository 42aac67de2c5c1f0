# The top of a block's tree, whose columns are so tall that a lane group's would leave the cache.
#
# The lanes factor the leaves, and leave all that reaches the top's nodes and the outer nodes in
# their front. The top is a batch of its own, of single blocks, with its nodes counted from 0.

cdef inline int live_blocks(const Group* g) noexcept nogil:
    return min(<int>LANES, g.batch.top.groups - g.number * LANES)


cdef void factor_tops(const Group* g, const lanes* front, int done, bint last) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef const Batch* top = b.top
    cdef Workspace* space = g.space.top
    cdef const double* diagonal = g.space.pivots + <Py_ssize_t>(b.nodes - top.nodes) * LANES
    cdef double* outer = <double*>part(g, b.diagonal, b.outer)
    cdef Py_ssize_t i, j, block, live = live_blocks(g)
    if done == 0:
        space.done = 0
    for i in range(live):
        block = g.number * LANES + i
        for j in range(top.nodes):
            space.pivots[j] = diagonal[j * LANES + i]
        space.leaves_front, space.last = <const double*>front + i, last and i == live - 1
        b.run_top(top, g.sweep, space, block, TOP_FACTOR)
        space.done += 1
        for j in range(b.outer if g.sweep.stages & DIAGONAL else 0):
            outer[j * LANES + i] += top.diagonal[block * b.outer + j]


cdef inline void take_front(const Group* g, int first, int last, lanes* out) noexcept nogil:
    """For a top: add some entries of its leaves' front."""
    cdef const double* front = g.space.leaves_front
    cdef const int* slot = g.batch.leaves_slot
    cdef Py_ssize_t k, stride = g.batch.leaves_lanes
    for k in range(first, last):
        fetch_above(<const lanes*>(front + k * stride), 1)
        out[slot[k]] += front[k * stride]


cdef void factor_top(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef const int* start = b.leaves_start
    cdef lanes* out = begin_factor(g, g.space.done)
    cdef int segment
    clear(out, b.factored_size if b.in_place else 0)
    if g.sweep.stages & DIAGONAL:
        clear(part(g, b.diagonal, b.outer), b.outer)
    take_front(g, start[b.segments], start[b.segments + 1], out)
    for segment in range(b.segments):
        take_front(g, start[segment], start[segment + 1], out)
        factor_segment(g, segment, out, g.space.done)
    end_factor(g, out, g.space.done, g.space.last)


cdef void substitute_tops(const Group* g, lanes* v, int jobs) noexcept nogil:
    """One block at a time, so that a backward pass finds in cache what the forward one read."""
    cdef const Batch* b = g.batch
    cdef double* values = <double*>(v + b.nodes - b.top.nodes)
    cdef double* own = g.space.top.nodes
    cdef Py_ssize_t i, j, size = b.top.nodes + b.outer * b.stores_outer, live = live_blocks(g)
    for i in range(LANES):
        if i < live:  # the lanes that pad a group repeat its last block
            for j in range(size):
                own[j] = values[j * LANES + i]
            b.run_top(b.top, g.sweep, g.space.top, g.number * LANES + i, jobs)
        for j in range(size):
            values[j * LANES + i] = own[j]


cdef void run_top(
    const Batch* top, const Sweep* sweep, Workspace* space, int block, int jobs
) noexcept nogil:
    """Called in the kernels for single blocks, from those for lanes."""
    cdef Group g
    if LANES > 1:
        return
    g.batch, g.sweep, g.space, g.number = top, sweep, space, block
    g.weight = part(&g, top.weight, 1)[0]
    if jobs & TOP_FACTOR:
        factor_top(&g)
    if jobs & TOP_FORWARD:
        forward_panels(&g, <lanes*>space.nodes)
    if jobs & TOP_BACKWARD:
        backward_panels(&g, <lanes*>space.nodes)


TOP_RUNNER = <size_t><TopRunner>run_top
