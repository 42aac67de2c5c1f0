# What blocks read from the border, and what they send to it.
#
# The linking columns have one value for all lanes, gathered once for a run of groups, and sums for
# them stay in lanes until the run ends. So do those for links, unless each block has its own.

cdef inline lanes* sums_for(const Group* g, int which) noexcept nogil:
    return <lanes*>g.space.sums + which * g.batch.outer


cdef void begin_exchange(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef Py_ssize_t i
    for i in range(b.shared_outer):
        g.space.outer[i] = g.sweep.border[b.outer_map[i]]
    clear(sums_for(g, g.sweep.first_sent), (SENT_SUMS - g.sweep.first_sent) * b.outer)


cdef void end_exchange(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef Py_ssize_t i
    cdef int which
    for which in range(g.sweep.first_sent, SENT_SUMS):
        for i in range(b.shared_outer):
            g.space.sent[which][b.outer_map[i]] += lane_sum(sums_for(g, which)[i])


cdef void read_links(const Group* g, lanes* v) noexcept nogil:
    """Fill the links' nodes. A block's duals are held divided by its weight, so these are too."""
    cdef const Batch* b = g.batch
    cdef Py_ssize_t i, first = b.outer - b.links, own = (b.outer - b.shared_outer) * LANES
    cdef const int* where = b.link_map + g.number * own
    cdef lanes* outer = v + b.nodes
    for i in range(first, b.shared_outer):
        outer[i] = splat(g.space.outer[i])
    for i in range(own):
        (<double*>(outer + first))[i] = g.sweep.border[where[i]] if where[i] >= 0 else 0.0
    for i in range(first, b.outer):
        outer[i] *= part(g, b.inverse_weight, 1)[0]


cdef void send_links(const Group* g, lanes* v, int which) noexcept nogil:
    """Add the links' nodes to a sum over all blocks, and leave them spoilt."""
    cdef const Batch* b = g.batch
    cdef Py_ssize_t i, first = b.outer - b.links, own = (b.outer - b.shared_outer) * LANES
    cdef const int* where = b.link_map + g.number * own
    cdef lanes* outer = v + b.nodes
    cdef lanes live = live_lanes(g)
    for i in range(first, b.shared_outer):
        sums_for(g, which)[i] += live * outer[i]
    for i in range(b.shared_outer, b.outer):
        outer[i] *= live
    for i in range(own):
        if where[i] >= 0:
            g.space.sent[which][where[i]] += (<double*>(outer + first))[i]


cdef inline void receive_from_blocks(const Group* g, int which, lanes* v) noexcept nogil:
    """For the border alone: add one of the sums that the blocks sent."""
    cdef Py_ssize_t i, size = g.sweep.border_size
    for i in range(size):
        v[i] += g.sweep.border[which * size + i]


cdef inline lanes row_of_T(Matrix T, int first, int last, const double* x0) noexcept nogil:
    cdef lanes s0 = splat(0.0), s1 = s0, s2 = s0, s3 = s0
    cdef Py_ssize_t k = first
    while k + 4 <= last:
        s0 += at(T.values, k) * x0[T.index[k]]
        s1 += at(T.values, k + 1) * x0[T.index[k + 1]]
        s2 += at(T.values, k + 2) * x0[T.index[k + 2]]
        s3 += at(T.values, k + 3) * x0[T.index[k + 3]]
        k += 4
    while k < last:
        s0 += at(T.values, k) * x0[T.index[k]]
        k += 1
    return (s0 + s1) + (s2 + s3)


cdef void subtract_linking_columns(const Group* g, lanes* v) noexcept nogil:
    """v -= T x0."""
    cdef const Batch* b = g.batch
    cdef Matrix T = matrix_of(g, &b.T)
    cdef const int* node = b.T.column
    cdef const double* x0 = g.space.outer
    cdef Py_ssize_t k
    if b.long_rows_of_T:
        for k in range(b.nodes):
            v[k] -= row_of_T(T, T.start[k], T.start[k + 1], x0)
    else:
        for k in range(T.start[b.nodes]):
            v[node[k]] -= at(T.values, k) * x0[T.index[k]]


cdef void send_to_linking_columns(
    const Group* g, lanes scale, const lanes* v, lanes* sums
) noexcept nogil:
    """sums += scale T' v."""
    cdef const Batch* b = g.batch
    cdef Matrix T = matrix_of(g, &b.T)
    cdef const int* node = b.T.column
    cdef Py_ssize_t k
    if b.long_rows_of_T:
        for k in range(b.nodes):
            scatter(T, T.start[k], T.start[k + 1], scale * v[k], sums)
    else:
        for k in range(T.start[b.nodes]):
            sums[T.index[k]] += at(T.values, k) * (scale * v[node[k]])


cdef void add_linking_terms(
    const Group* g, const lanes* y, lanes* activity, lanes* terms
) noexcept nogil:
    """T x0 for the rows and T' y for the border, each with the magnitude of its terms."""
    cdef const Batch* b = g.batch
    cdef Matrix T = matrix_of(g, &b.T)
    cdef const int* node = b.T.column
    cdef const double* x0 = g.space.outer
    cdef lanes* prices = sums_for(g, SENT_ACTIVITY)
    cdef lanes* sizes = sums_for(g, SENT_TERMS)
    cdef lanes term, dual, total, size
    cdef Py_ssize_t i, k = 0, last, count = T.start[b.nodes]
    while k < count:
        i = node[k]
        dual, total, size, last = g.weight * y[i], activity[i], terms[i], T.start[i + 1]
        while k < last:
            term = at(T.values, k) * x0[T.index[k]]
            total += term
            size += magnitude(term)
            term = at(T.values, k) * dual
            prices[T.index[k]] += term
            sizes[T.index[k]] += magnitude(term)
            k += 1
        activity[i], terms[i] = total, size
