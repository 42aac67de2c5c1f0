# The point at which an iterate settles: columns whose slack is below its multiplier go to their
# bounds, and the others make up for it. It is the least such move in the norm of theta, so the last
# factors serve, though the iterate has moved since.

cdef inline lanes resting_place(const Group* g, Py_ssize_t j, lanes x) noexcept nogil:
    """The bound that column j tends to, or x if there is none."""
    cdef const Batch* b = g.batch
    cdef const lanes* z = part(g, b.z, b.simple + sides_of(b))
    cdef const lanes* slack = part(g, b.slack, sides_of(b))
    cdef Py_ssize_t i = j - b.simple
    if i < 0:
        return if_less(x, z[j], splat(0.0), x)
    cdef lanes below = slack[2 * i], above = slack[2 * i + 1]
    cdef lanes lower = if_less(below, z[j + i], at(values_of(g, b.lower), i), x)
    cdef lanes upper = if_less(above, z[j + i + 1], at(values_of(g, b.upper), i), x)
    return if_less(z[j + i + 1] * below, z[j + i] * above, lower, upper)


cdef void settling_rhs(const Group* g, lanes* v) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef Columns c = columns_of(g)
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef lanes excess
    cdef Py_ssize_t j
    clear_links(b, v)
    copy(v, part(g, b.residual, b.nodes), b.nodes)
    for j in range(b.columns):
        excess = c.x[j] - resting_place(g, j, c.x[j])
        if j < b.eliminated:
            scatter(c.A, c.A.start[j], c.A.start[j + 1], excess, v)
        else:
            v[b.node_of[j - b.eliminated]] = excess / larger(theta[j], splat(1.0 / PINNED))


cdef void settle(const Group* g) noexcept nogil:
    """A column that the rows push back off its bound keeps that distance, unless it is tiny."""
    cdef const Batch* b = g.batch
    cdef Columns c = columns_of(g)
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef const lanes* v = solution_at_nodes(g)
    cdef lanes zero = splat(0.0), near = splat(g.sweep.primal), place, value
    cdef Py_ssize_t j
    for j in range(b.columns):
        place = resting_place(g, j, c.x[j])
        if j < b.eliminated:
            value = place + theta[j] * gather(c.A, c.A.start[j], c.A.start[j + 1], v)
        else:
            value = c.x[j] + if_less(zero, theta[j], v[b.node_of[j - b.eliminated]], zero)
        c.dx[j] = if_less(
            magnitude(value - place), if_less(zero, magnitude(c.x[j] - place), near, zero),
            place, value)
