# The residuals of an iterate, and its measures.

cdef inline void add_node_terms(
    const Group* g, const Sparse* s, const lanes* v, lanes* activity, lanes* terms
) noexcept nogil:
    cdef Values values = values_of(g, s.values)
    cdef lanes down, across
    cdef Py_ssize_t k
    for k in range(s.start[g.batch.nodes]):
        down = at(values, k) * v[s.column[k]]
        across = at(values, k) * v[s.index[k]]
        activity[s.index[k]] += down
        terms[s.index[k]] += magnitude(down)
        activity[s.column[k]] += across
        terms[s.column[k]] += magnitude(across)


cdef struct ColumnSums:
    lanes objective, products, net, slip, move_sum, dual, move, largest


cdef inline void add_column(
    ColumnSums* sums, lanes x, lanes dx, lanes residual, lanes size
) noexcept nogil:
    sums.dual = raised(sums.dual, magnitude(residual), size)
    sums.move = raised(sums.move, magnitude(dx), size)
    sums.net += x * residual
    sums.slip += magnitude(x * residual)
    sums.move_sum += magnitude(x * dx)
    sums.largest = larger(sums.largest, magnitude(x))


cdef inline void simple_residuals(
    const Group* g, bint stepping, bint shared, const lanes* v, lanes* activity, lanes* terms,
    ColumnSums* result,
) noexcept nogil:
    """The step of simple columns is taken here, where its loads hide behind the arithmetic."""
    cdef const Batch* b = g.batch
    cdef Sweep sweep = g.sweep[0]
    cdef Columns columns = columns_of(g)
    cdef Matrix A = columns.A
    cdef Values c = values_of(g, b.c), q = columns.q
    cdef const double* floor = b.column_floor
    cdef lanes* next_x = part(g, b.x[sweep.next_iterate], b.columns)
    cdef lanes* next_z = <lanes*>columns.z
    cdef lanes* dual_residual = <lanes*>columns.dual_residual
    cdef lanes one = splat(sweep.cost_floor), unit = one * part(g, b.inverse_weight, 1)[0]
    cdef lanes x, z, r, entry, term, size
    cdef ColumnSums sums = result[0]
    cdef Py_ssize_t j, k, node
    if shared:
        A.values.shared = q.shared = True
    for j in range(b.simple):
        x = columns.x[j]
        z = columns.z[j]
        if stepping:
            x = held_back(sweep.kept, sweep.bounce, x, sweep.primal * columns.old_dx[j])
            z = held_back(sweep.kept, sweep.bounce, z, sweep.dual * columns.old_dz[j])
            next_x[j] = x
            next_z[j] = z
        term = at(q, j) * x
        r = at(c, j)
        sums.objective += (r + 0.5 * term) * x
        size = smaller(one, floor[j] * unit) + magnitude(r) + term
        r += term - z
        for k in range(A.start[j], A.start[j + 1]):
            node = A.index[k]
            entry = at(A.values, k)
            term = entry * v[node]
            r -= term
            size += magnitude(term)
            term = entry * x
            activity[node] += term
            terms[node] += magnitude(term)
        dual_residual[j] = r
        sums.products += x * z
        add_column(&sums, x, columns.old_dx[j], r, size)
    result[0] = sums


cdef void general_residuals(
    const Group* g, const lanes* v, lanes* activity, lanes* terms, ColumnSums* sums
) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef Columns columns = columns_of(g)
    cdef Matrix A = columns.A
    cdef Values c = values_of(g, b.c), lower = values_of(g, b.lower), upper = values_of(g, b.upper)
    cdef const lanes* z = columns.z + b.simple
    cdef const lanes* slack = part(g, b.slack, sides_of(b))
    cdef const lanes* slack_residual = part(g, b.slack_residual, sides_of(b))
    cdef lanes* scale = part(g, b.residual_scale, b.nodes)
    cdef lanes zero = splat(0.0), one = splat(1.0), unit = part(g, b.inverse_weight, 1)[0]
    cdef lanes primal = zero, x, entry, term, r, size, movable
    cdef Py_ssize_t i, j, k, node
    for i in range(b.columns - b.simple):
        j = b.simple + i
        x = part(g, b.x[g.sweep.next_iterate], b.columns)[j]
        movable = if_less(at(lower, i), at(upper, i), one, zero)
        term = at(columns.q, j) * x
        r = at(c, j)
        sums.objective += (r + 0.5 * term) * x
        size = g.sweep.cost_floor * smaller(one, b.column_floor[j] * unit)
        size += magnitude(r) + magnitude(term)
        r += term
        if j < b.eliminated:
            for k in range(A.start[j], A.start[j + 1]):
                node = A.index[k]
                entry = at(A.values, k)
                r -= entry * v[node]
                size += magnitude(entry * v[node])
                activity[node] += entry * x
                terms[node] += magnitude(entry * x)
        else:
            node = b.node_of[j - b.eliminated]
            r -= activity[node]
            size += terms[node]
            scale[node] = movable / size
        k = 2 * i
        r = movable * (r - z[k] + z[k + 1])
        (<lanes*>columns.dual_residual)[j] = r
        add_column(sums, x, columns.old_dx[j], r, size)
        sums.products += slack[k] * z[k] + slack[k + 1] * z[k + 1]
        term = slack_residual[k] * z[k] + slack_residual[k + 1] * z[k + 1]
        sums.net += term
        sums.slip += magnitude(term)
        primal = raised(primal, -smaller(slack_residual[k], slack_residual[k + 1]),
                        b.bound_floor[i] + magnitude(x))
    raise_total(g, PRIMAL, primal)


cdef void row_residuals(
    const Group* g, const lanes* y, const lanes* activity, const lanes* terms, ColumnSums* sums
) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef Values rhs = values_of(g, b.b)
    cdef const lanes* dy = part(g, b.dy[g.sweep.source], b.nodes)
    cdef lanes* residual = part(g, b.residual, b.nodes)
    cdef lanes* scale = part(g, b.residual_scale, b.nodes)
    cdef lanes primal = splat(0.0), move = primal, move_sum = primal, largest = primal, r, inverse
    cdef Py_ssize_t i
    for i in range(b.nodes):
        if b.column_of[i] < 0:
            r = at(rhs, i) - activity[i]
            inverse = smaller(terms[i], b.row_cap[i] + g.sweep.rounding * terms[i])
            inverse = splat(1.0) / (b.row_floor[i] + inverse)
            residual[i] = r
            scale[i] = inverse
            primal = larger(primal, magnitude(r) * inverse)
            move = larger(move, magnitude(dy[i]) * inverse)
            move_sum += magnitude(y[i] * dy[i])
            largest = larger(largest, magnitude(y[i]))
            sums.net -= y[i] * r
            sums.slip += magnitude(y[i] * r)
    raise_total(g, PRIMAL, primal)
    raise_total(g, Y_MOVE, move)
    raise_total(g, LARGEST_Y, largest)
    add_total(g, Y_MOVE_SUM, move_sum)


cdef void residuals(const Group* g) noexcept nogil:
    """Both residuals, each relative to the terms that make it up, and the parts of the gap.

    The direction in the source buffer is measured in the same ways: times the regularization, it
    is what the proximal terms have added to the residuals.
    """
    cdef const Batch* b = g.batch
    cdef Values G = values_of(g, b.G.values)
    cdef lanes* v = <lanes*>g.space.nodes
    cdef lanes* activity = <lanes*>g.space.pivots
    cdef lanes* terms = <lanes*>g.space.magnitudes
    cdef lanes zero = splat(0.0)
    cdef ColumnSums sums = ColumnSums(
        zero, zero, zero, zero, zero, g.totals[<int>DUAL], g.totals[<int>X_MOVE], zero)
    cdef Py_ssize_t k
    copy(v, part(g, b.y[g.sweep.next_iterate], b.nodes), b.nodes)
    read_links(g, v)
    clear_nodes(b, activity)
    clear_nodes(b, terms)
    add_linking_terms(g, v, activity, terms)
    add_node_terms(g, &b.G, v, activity, terms)
    add_node_terms(g, &b.C, v, activity, terms)
    receive_from_blocks(g, SENT_ACTIVITY, activity)
    receive_from_blocks(g, SENT_TERMS, terms)
    if g.sweep.stages & STEP and b.A.values.stride == 0 and b.q.stride == 0:
        simple_residuals(g, True, True, v, activity, terms, &sums)
    else:
        simple_residuals(g, g.sweep.stages & STEP, False, v, activity, terms, &sums)
    general_residuals(g, v, activity, terms, &sums)
    if b.cones.count:
        cone_residuals(g, v, activity, terms, &sums.products)
    row_residuals(g, v, activity, terms, &sums)
    for k in range(b.G.start[b.nodes]):  # between two kept columns, G holds -Q
        if b.column_of[b.G.index[k]] >= 0 and b.column_of[b.G.column[k]] >= 0:
            sums.objective -= at(G, k) * v[b.G.index[k]] * v[b.G.column[k]]
    send_links(g, activity, SENT_ACTIVITY)
    send_links(g, terms, SENT_TERMS)
    add_total(g, OBJECTIVE, sums.objective)
    add_total(g, PRODUCTS, sums.products)
    add_total(g, GAP_SIGNED, sums.net)
    add_total(g, GAP_SLIP, sums.slip)
    add_total(g, X_MOVE_SUM, sums.move_sum)
    raise_total(g, DUAL, sums.dual)
    raise_total(g, X_MOVE, sums.move)
    raise_total(g, LARGEST_X, sums.largest)
