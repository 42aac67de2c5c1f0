# A block's matrix [A theta A' + delta, G; G', -1 / theta], written into its panels.
#
# The diagonal is summed apart, among the pivots, since each pivot is judged against it.

cdef double PINNED = 1e40  # the pivot of a fixed column that is kept


cdef void update_theta(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef const lanes* x = part(g, b.x[g.sweep.iterate], b.columns)
    cdef const lanes* z = part(g, b.z, b.simple + sides_of(b))
    cdef const lanes* slack = part(g, b.slack, sides_of(b))
    cdef lanes* theta = part(g, b.theta, b.columns)
    cdef Values q = values_of(g, b.q), lower = values_of(g, b.lower), upper = values_of(g, b.upper)
    cdef double shift = g.sweep.rho + g.sweep.quadratic
    cdef lanes curvature
    cdef Py_ssize_t i, j, simple = b.simple
    if g.sweep.mode == START_PRIMAL:
        for j in range(simple):
            theta[j] = splat(1.0) / (at(q, j) + shift)
    else:
        for j in range(simple):
            theta[j] = x[j] / (z[j] + (at(q, j) + shift) * x[j])
    for i in range(b.columns - simple):
        j = simple + i
        curvature = (at(q, j) + shift + z[j + i] / slack[2 * i]
                     + z[j + i + 1] / slack[2 * i + 1])
        theta[j] = if_less(at(lower, i), at(upper, i), splat(1.0) / curvature, splat(0.0))


cdef inline lanes own_diagonal(const Group* g, Py_ssize_t node) noexcept nogil:
    """The regularization of a row, or minus the curvature of a kept column."""
    cdef const Batch* b = g.batch
    if b.column_of[node] < 0:
        return splat(g.sweep.delta)
    return splat(-1.0) / larger(part(g, b.theta, b.columns)[b.column_of[node]], splat(1.0 / PINNED))


cdef inline const int* add_pairs(
    Matrix A, int first, int length, lanes theta, const int* slot, lanes* out, lanes* diagonal
) noexcept nogil:
    cdef lanes times
    cdef Py_ssize_t i, k
    for i in range(length):
        times = theta * at(A.values, first + i)
        diagonal[A.index[first + i]] += times * at(A.values, first + i)
        for k in range(i + 1, length):
            out[slot[0]] += times * at(A.values, first + k)
            slot += 1
    return slot


cdef inline const int* add_normal_matrix(
    const Group* g, bint shared, int segment, const int* slot, lanes* out
) noexcept nogil:
    """A theta A'. A segment's columns come sorted by length, so these branches are foreseen."""
    cdef const Batch* b = g.batch
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef const int* column = b.assembled
    cdef const int* end = b.assembled_end
    cdef lanes* diagonal = <lanes*>g.space.pivots
    cdef Matrix A = matrix_of(g, &b.A)
    cdef Py_ssize_t j, n
    cdef int length
    A.values.shared = shared
    for n in range(b.assembled_start[segment], b.assembled_start[segment + 1]):
        j = column[n]
        length = end[j] - A.start[j]
        if length == 1:
            slot = add_pairs(A, A.start[j], 1, theta[j], slot, out, diagonal)
        elif length == 2:
            slot = add_pairs(A, A.start[j], 2, theta[j], slot, out, diagonal)
        elif length == 3:
            slot = add_pairs(A, A.start[j], 3, theta[j], slot, out, diagonal)
        else:
            slot = add_pairs(A, A.start[j], length, theta[j], slot, out, diagonal)
    return slot


cdef inline void add_entries(
    const Group* g, const Sparse* s, int first, int last, lanes* out
) noexcept nogil:
    cdef Values values = matrix_of(g, s).values
    cdef const int* slot = s.slot
    cdef Py_ssize_t k
    for k in range(s.start[first], s.start[last] if slot != NULL else 0):
        out[slot[k]] += at(values, k)


cdef void begin_assembly(const Group* g, lanes* out) noexcept nogil:
    """The border's values come in holding the blocks' sum."""
    cdef const Batch* b = g.batch
    cdef lanes* diagonal = <lanes*>g.space.pivots
    cdef Py_ssize_t j
    if b.is_border:
        for j in range(b.nodes):
            diagonal[j], out[b.diagonal_slot[j]] = out[b.diagonal_slot[j]], splat(0.0)
    else:
        clear(diagonal, b.nodes + b.outer)
        clear(out, b.factored_size if b.in_place else 0)
    if b.cones.count:
        add_at_members(g, b.cones.diagonal, diagonal)


cdef const int* assemble(const Group* g, int segment, const int* slot, lanes* out) noexcept nogil:
    """Complete a segment's panels. `slot` is where the segment before ended among the pairs."""
    cdef const Batch* b = g.batch
    cdef lanes* reference = <lanes*>g.space.pivots
    cdef double relative = 1.0 + g.sweep.relative
    cdef int first = b.panels[b.segment_start[segment]].first, last = b.nodes
    cdef lanes own, diagonal
    cdef Py_ssize_t j
    if segment + 1 < b.segments:
        last = b.panels[b.segment_start[segment + 1]].first
    if b.A.values.stride == 0:
        slot = add_normal_matrix(g, True, segment, slot, out)
    else:
        slot = add_normal_matrix(g, False, segment, slot, out)
    add_entries(g, &b.G, first, last, out)
    add_entries(g, &b.T, first, last, out)
    add_entries(g, &b.C, first, last, out)
    if b.cones.count:
        add_entries(g, &b.K, first, last, out)
    for j in range(first, last):
        own = own_diagonal(g, j)
        diagonal = reference[j] + own
        out[b.diagonal_slot[j]] += relative * diagonal
        reference[j] = larger(diagonal, own) if b.column_of[j] < 0 else smaller(diagonal, own)
    return slot


cdef void end_assembly(const Group* g, lanes* out) noexcept nogil:
    """The diagonal at the links."""
    cdef const Batch* b = g.batch
    cdef Py_ssize_t j
    for j in range(b.nodes + b.outer - b.links, b.nodes + b.outer):
        out[b.diagonal_slot[j]] += (1.0 + g.sweep.relative) * (<lanes*>g.space.pivots)[j]
