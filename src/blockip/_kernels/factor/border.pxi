# A block's part in solving with the border: eliminate it, recover it, or multiply through it.

cdef void subtract_from_own(const Group* g, lanes* v) noexcept nogil:
    """own -= C outer, where C includes T and W theta L'."""
    cdef const Batch* b = g.batch
    cdef Matrix A = matrix_of(g, &b.A)
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef lanes times
    cdef Py_ssize_t j, n
    subtract_linking_columns(g, v)
    add_product(g, &b.C, b.C.column, b.C.index, -1.0, v, v)
    for n in range(b.linked_count):
        j = b.linked[n]
        times = -theta[j] * gather(A, b.own_end[j], A.start[j + 1], v)
        scatter(A, A.start[j], b.own_end[j], times, v)


cdef void reduce_block(const Group* g, lanes* v) noexcept nogil:
    """Send outer - C' K^-1 own to the border's right-hand side, and keep what EXPAND needs."""
    cdef const Batch* b = g.batch
    cdef Matrix A = matrix_of(g, &b.A)
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef lanes* sums = sums_for(g, SENT_REDUCED)
    cdef lanes* dy = part(g, b.dy[g.sweep.target], b.nodes)
    cdef lanes times
    cdef Py_ssize_t j, n
    if b.stores_outer:
        clear(v + b.nodes, b.outer - b.links)
        forward(g, v)
        copy(dy, v, b.nodes)
        for j in range(b.outer - b.links):
            sums[j] += g.weight * v[b.nodes + j]
    else:
        copy(dy, v, b.nodes)
        solve(g, v)
        send_to_linking_columns(g, -g.weight, v, sums)
        add_product(g, &b.C, b.C.index, b.C.column, -1.0, v, v)
        for n in range(b.linked_count):
            j = b.linked[n]
            times = -theta[j] * gather(A, A.start[j], b.own_end[j], v)
            scatter(A, b.own_end[j], A.start[j + 1], times, v)
    send_links(g, v, SENT_REDUCED)


cdef void expand_block(const Group* g) noexcept nogil:
    """Turn what REDUCE kept into the block's solution, given the border's."""
    cdef const Batch* b = g.batch
    cdef lanes* dy = part(g, b.dy[g.sweep.target], b.nodes)
    cdef lanes* v = <lanes*>g.space.nodes
    cdef Py_ssize_t j
    if b.outer == 0:
        solve(g, dy)
        return
    copy(v, dy, b.nodes)
    read_links(g, v)
    if b.stores_outer:
        for j in range(b.outer - b.links):
            v[b.nodes + j] = splat(g.space.outer[j])
        backward(g, v)
    else:
        subtract_from_own(g, v)
        solve(g, v)
    copy(dy, v, b.nodes)


cdef void multiply_block(const Group* g) noexcept nogil:
    """Send (E - C' K^-1 C) times the border's vector."""
    cdef const Batch* b = g.batch
    cdef Matrix A = matrix_of(g, &b.A)
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef lanes* v = <lanes*>g.space.nodes
    cdef lanes* out = <lanes*>g.space.magnitudes
    cdef lanes times
    cdef Py_ssize_t j, n
    clear(v, b.nodes)
    read_links(g, v)
    subtract_from_own(g, v)
    solve(g, v)
    clear_links(b, out)
    send_to_linking_columns(g, g.weight, v, sums_for(g, SENT_REDUCED))
    add_product(g, &b.C, b.C.index, b.C.column, 1.0, v, out)
    for n in range(b.linked_count):
        j = b.linked[n]
        times = theta[j] * gather(A, A.start[j], A.start[j + 1], v)
        scatter(A, b.own_end[j], A.start[j + 1], times, out)
    send_links(g, out, SENT_REDUCED)


cdef void multiply_own(const Group* g) noexcept nogil:
    """For the border: target = its own matrix times source, plus what the blocks sent."""
    cdef const Batch* b = g.batch
    cdef Matrix A = matrix_of(g, &b.A)
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef const lanes* v = part(g, b.dy[g.sweep.source], b.nodes)
    cdef lanes* out = part(g, b.dy[g.sweep.target], b.nodes)
    cdef lanes times
    cdef Py_ssize_t j
    for j in range(b.nodes):
        out[j] = own_diagonal(g, j) * v[j]
    for j in range(b.eliminated):
        times = theta[j] * gather(A, A.start[j], A.start[j + 1], v)
        scatter(A, A.start[j], A.start[j + 1], times, out)
    add_node_products(g, 1.0, v, out)
    receive_from_blocks(g, SENT_REDUCED, out)
