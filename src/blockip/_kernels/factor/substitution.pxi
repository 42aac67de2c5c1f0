# Forward and backward substitution with the stored panels, which may include the outer nodes.

cdef inline lanes* stored_column(lanes* panel, Py_ssize_t height, Py_ssize_t k) noexcept nogil:
    """To be read at the rows below k. In lanes, where memory sets the pace, only those are kept."""
    return panel + k * height - (LANES > 1) * ((k + 1) * (k + 2) >> 1)


cdef void forward_panels(const Group* g, lanes* v) noexcept nogil:
    """v = L^-1 v."""
    cdef const Batch* b = g.batch
    cdef lanes* stored = part(g, b.factor, b.stored_size)
    cdef const Panel* p
    cdef const int* rows
    cdef lanes* panel
    cdef lanes* own
    cdef const lanes* c0
    cdef const lanes* c1
    cdef const lanes* c2
    cdef const lanes* c3
    cdef lanes s0, s1, s2, s3
    cdef Py_ssize_t i, k, n, height, width
    for n in range(b.panel_count):
        p = b.panels + n
        panel, rows, own = stored + p.stored, b.rows + p.rows, v + p.first
        height, width, k = p.stored_height, p.width, 0
        if LANES == 1 and width >= 8 and height >= 32:
            forward_dense(panel, width, height, rows, own, v, <lanes*>g.space.dense)
            continue
        while k + 4 <= width:
            c0, c1 = stored_column(panel, height, k), stored_column(panel, height, k + 1)
            c2, c3 = stored_column(panel, height, k + 2), stored_column(panel, height, k + 3)
            s0 = own[k]
            s1 = own[k + 1] - c0[k + 1] * s0
            s2 = own[k + 2] - c0[k + 2] * s0 - c1[k + 2] * s1
            s3 = own[k + 3] - c0[k + 3] * s0 - c1[k + 3] * s1 - c2[k + 3] * s2
            own[k + 1], own[k + 2], own[k + 3] = s1, s2, s3
            for i in range(k + 4, height):
                fetch_above(c0 + 4 * i - 3 * k, 4 * (LANES > 1))
                v[rows[i]] -= (c0[i] * s0 + c1[i] * s1) + (c2[i] * s2 + c3[i] * s3)
            k += 4
        if k + 2 <= width:
            c0, c1 = stored_column(panel, height, k), stored_column(panel, height, k + 1)
            s0 = own[k]
            s1 = own[k + 1] - c0[k + 1] * s0
            own[k + 1] = s1
            for i in range(k + 2, height):
                fetch_above(c0 + 2 * i - k, 2 * (LANES > 1))
                v[rows[i]] -= c0[i] * s0 + c1[i] * s1
            k += 2
        if k < width:
            c0, s0 = stored_column(panel, height, k), own[k]
            for i in range(k + 1, height):
                fetch_above(c0 + i, LANES > 1)
                v[rows[i]] -= c0[i] * s0


cdef void backward_panels(const Group* g, lanes* v) noexcept nogil:
    """v = L^-T D^-1 v."""
    cdef const Batch* b = g.batch
    cdef lanes* stored = part(g, b.factor, b.stored_size)
    cdef const lanes* inverse
    cdef const Panel* p
    cdef const int* rows
    cdef lanes* panel
    cdef lanes* own
    cdef const lanes* c0
    cdef const lanes* c1
    cdef const lanes* c2
    cdef const lanes* c3
    cdef lanes s0, s1, s2, s3, value
    cdef Py_ssize_t i, k, n, height
    for n in range(b.panel_count - 1, -1, -1):
        p = b.panels + n
        rows, own, height, k = b.rows + p.rows, v + p.first, p.stored_height, p.width
        panel, inverse = stored + p.stored, part(g, b.inverse_pivot, b.nodes) + p.first
        if LANES == 1 and k >= 8 and height >= 32:
            backward_dense(panel, k, height, rows, inverse, own, v, <lanes*>g.space.dense)
            continue
        # Last row first: the first is the one that has only just been written.
        if k & 1:
            k -= 1
            c0, s0 = stored_column(panel, height, k), own[k] * inverse[k]
            for i in range(height - 1, k, -1):
                fetch_below(c0 + i, 1)
                s0 -= c0[i] * v[rows[i]]
            own[k] = s0
        if k & 2:
            k -= 2
            c0, c1 = stored_column(panel, height, k), stored_column(panel, height, k + 1)
            s0, s1 = own[k] * inverse[k], own[k + 1] * inverse[k + 1]
            for i in range(height - 1, k + 1, -1):
                fetch_below(c0 + 2 * i - k, 2)
                value = v[rows[i]]
                s0 -= c0[i] * value
                s1 -= c1[i] * value
            own[k], own[k + 1] = s0 - c0[k + 1] * s1, s1
        while k:
            k -= 4
            c0, c1 = stored_column(panel, height, k), stored_column(panel, height, k + 1)
            c2, c3 = stored_column(panel, height, k + 2), stored_column(panel, height, k + 3)
            s0, s1 = own[k] * inverse[k], own[k + 1] * inverse[k + 1]
            s2, s3 = own[k + 2] * inverse[k + 2], own[k + 3] * inverse[k + 3]
            for i in range(height - 1, k + 3, -1):
                fetch_below(c0 + 4 * i - 3 * k, 4)
                value = v[rows[i]]
                s0 -= c0[i] * value
                s1 -= c1[i] * value
                s2 -= c2[i] * value
                s3 -= c3[i] * value
            s2 -= c2[k + 3] * s3
            s1 -= c1[k + 3] * s3 + c1[k + 2] * s2
            s0 -= c0[k + 3] * s3 + c0[k + 2] * s2 + c0[k + 1] * s1
            own[k], own[k + 1], own[k + 2], own[k + 3] = s0, s1, s2, s3


cdef inline void forward(const Group* g, lanes* v) noexcept nogil:
    forward_panels(g, v)
    if g.batch.top:
        substitute_tops(g, v, TOP_FORWARD)


cdef inline void backward(const Group* g, lanes* v) noexcept nogil:
    if g.batch.top:
        substitute_tops(g, v, TOP_BACKWARD)
    backward_panels(g, v)


cdef inline void solve(const Group* g, lanes* v) noexcept nogil:
    """Overwrite v with the solution of the factored system, where no outer nodes are stored."""
    forward_panels(g, v)
    if g.batch.top:
        substitute_tops(g, v, TOP_FORWARD | TOP_BACKWARD)
    backward_panels(g, v)
