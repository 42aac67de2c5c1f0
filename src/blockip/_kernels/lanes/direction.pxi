# Newton right-hand sides, the directions that follow from a solve, and their ratio tests.
#
# Simple columns are most of the memory traffic, so for them the direction works out again what the
# right-hand side already did, and nothing is stored between the two. For the other columns the
# target buffers carry it: dx holds theta h, and dz the wanted change of each product.

cdef struct Columns:
    Matrix A
    Values q
    const lanes* x
    const lanes* z
    const lanes* dual_residual
    const lanes* old_dx
    const lanes* old_dz
    lanes* dx
    lanes* dz

cdef struct Ratios:
    lanes primal, dual, s_dz, z_ds, ds_dz


cdef inline Columns columns_of(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef Py_ssize_t pairs = b.simple + sides_of(b)
    cdef Columns c
    c.A = matrix_of(g, &b.A)
    c.q = values_of(g, b.q)
    c.x = part(g, b.x[g.sweep.iterate], b.columns)
    c.z = part(g, b.z, pairs)
    c.dual_residual = part(g, b.dual_residual, b.columns)
    c.old_dx = part(g, b.dx[g.sweep.source], b.columns)
    c.old_dz = part(g, b.dz[g.sweep.source], pairs)
    c.dx = part(g, b.dx[g.sweep.target], b.columns)
    c.dz = part(g, b.dz[g.sweep.target], pairs)
    return c


cdef inline lanes wanted_change(
    const Sweep* sweep, int mode, lanes s, lanes z, lanes ds, lanes dz
) noexcept nogil:
    cdef lanes product
    if mode == PREDICT:
        return sweep.centre + (sweep.follow - 1.0) * s * z
    if mode == AFFINE:
        return (sweep.follow - 1.0) * s * z
    if mode == CORRECT:
        return sweep.centre + smaller(sweep.follow * s * z, splat(sweep.high)) - s * z - dz
    # Gondzio: pull the products at a longer trial step into [low, high].
    product = (s + sweep.primal * ds) * (z + sweep.dual * dz)
    product = smaller(larger(product, splat(sweep.low)), splat(sweep.high)) - product
    return z * ds + s * dz + larger(product, splat(-sweep.high))


cdef inline void add_ratios(Ratios* r, lanes s, lanes z, lanes ds, lanes dz) noexcept nogil:
    r.primal = raised(r.primal, -ds, s)
    r.dual = raised(r.dual, -dz, larger(z, splat(1e-300)))
    r.s_dz += s * dz
    r.z_ds += z * ds
    r.ds_dz += ds * dz


cdef inline void simple_rhs(const Group* g, int mode, bint shared, lanes* v) noexcept nogil:
    cdef Sweep sweep = g.sweep[0]
    cdef Columns c = columns_of(g)
    cdef double shift = sweep.rho + sweep.quadratic
    cdef lanes x, z, h
    cdef Py_ssize_t j
    if shared:
        c.A.values.shared = c.q.shared = True
    for j in range(g.batch.simple):
        x = c.x[j]
        z = c.z[j]
        h = x * (sweep.removed * c.dual_residual[j] + sweep.quadratic * x)
        h -= wanted_change(&sweep, mode, x, z, c.old_dx[j], c.old_dz[j])
        scatter(c.A, c.A.start[j], c.A.start[j + 1], h / (z + (at(c.q, j) + shift) * x), v)


cdef inline void simple_direction(
    const Group* g, int mode, bint shared, const lanes* v, Ratios* ratios
) noexcept nogil:
    cdef Sweep sweep = g.sweep[0]
    cdef Columns c = columns_of(g)
    cdef Ratios r = ratios[0]
    cdef double shift = sweep.rho + sweep.quadratic
    cdef lanes x, z, pull, curvature, inverse, change, dx, dz
    cdef Py_ssize_t j
    if shared:
        c.A.values.shared = c.q.shared = True
    for j in range(g.batch.simple):
        x = c.x[j]
        z = c.z[j]
        curvature = at(c.q, j) + shift
        inverse = splat(1.0) / (z + curvature * x)
        pull = gather(c.A, c.A.start[j], c.A.start[j + 1], v)
        if mode == REFINE:
            dx = c.old_dx[j] + x * pull * inverse
            dz = c.old_dz[j] - z * pull * inverse
        else:
            pull -= sweep.removed * c.dual_residual[j] + sweep.quadratic * x
            change = wanted_change(&sweep, mode, x, z, c.old_dx[j], c.old_dz[j])
            dx = (change + x * pull) * inverse
            dz = (curvature * change - z * pull) * inverse
        if mode == AFFINE:
            c.dz[j] = dx * dz
        else:
            c.dx[j], c.dz[j] = dx, dz
        add_ratios(&r, x, z, dx, dz)
    ratios[0] = r


cdef void right_hand_side(const Group* g, lanes* v) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef const Sweep* sweep = g.sweep
    cdef Py_ssize_t i, j, k, side, first = b.simple
    cdef Columns c = columns_of(g)
    cdef const lanes* slack = part(g, b.slack, sides_of(b))
    cdef const lanes* slack_residual = part(g, b.slack_residual, sides_of(b))
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef lanes* residual = part(g, b.residual, b.nodes)
    cdef lanes zero = splat(0.0), h, change, lag
    cdef double sign, removed = sweep.removed
    cdef double with_costs = 0.0 if sweep.mode == START_PRIMAL else removed
    cdef bint starting = sweep.mode == START_PRIMAL or sweep.mode == START_DUAL
    cdef bint shared = c.A.values.shared and c.q.shared
    clear_links(b, v)
    if sweep.mode == REFINE:
        copy(v, part(g, b.error, b.nodes), b.nodes)
        return
    if sweep.mode == START_DUAL:
        clear(v, b.nodes)
    else:
        for i in range(b.nodes):
            v[i] = removed * residual[i]
    if starting:
        first = 0
    elif shared and sweep.mode == AFFINE:
        simple_rhs(g, AFFINE, True, v)
    elif shared and sweep.mode == CORRECT:
        simple_rhs(g, CORRECT, True, v)
    else:
        simple_rhs(g, sweep.mode, False, v)
    for j in range(first, b.columns):
        h = with_costs * c.dual_residual[j] + sweep.quadratic * c.x[j]
        for side in range(0 if starting else 2):
            sign = 1 - 2 * side
            i = 2 * (j - first) + side
            k = first + i
            lag = removed * slack_residual[i]
            change = wanted_change(
                sweep, sweep.mode, slack[i], c.z[k], sign * c.old_dx[j] + lag, c.old_dz[k])
            change = if_less(zero, c.z[k], change, zero)
            c.dz[k] = change
            h -= sign * (change - c.z[k] * lag) / slack[i]
        if j < b.eliminated:
            c.dx[j] = theta[j] * h
            scatter(c.A, c.A.start[j], c.A.start[j + 1], c.dx[j], v)
        else:
            k = b.node_of[j - b.eliminated]
            residual[k] = h
            v[k] = h


cdef inline const lanes* solution_at_nodes(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef lanes* v = <lanes*>g.space.nodes
    if not g.sweep.stages & EXPAND or b.outer == 0:  # otherwise it is there already
        copy(v, part(g, b.dy[g.sweep.target], b.nodes), b.nodes)
        read_links(g, v)
    return v


cdef void direction(const Group* g) noexcept nogil:
    """Recover dx and dz from the solution at the nodes, and find how far a step can go."""
    cdef const Batch* b = g.batch
    cdef const Sweep* sweep = g.sweep
    cdef Py_ssize_t i, j, k, side, first = b.simple
    cdef Columns c = columns_of(g)
    cdef const lanes* slack = part(g, b.slack, sides_of(b))
    cdef const lanes* slack_residual = part(g, b.slack_residual, sides_of(b))
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef const lanes* old_dy = part(g, b.dy[sweep.source], b.nodes)
    cdef lanes* dy = part(g, b.dy[sweep.target], b.nodes)
    cdef const lanes* v = solution_at_nodes(g)
    cdef lanes zero = splat(0.0), move, ds
    cdef Ratios r = Ratios(
        g.totals[<int>PRIMAL_BLOCKING], g.totals[<int>DUAL_BLOCKING], zero, zero, zero)
    cdef Ratios coned
    cdef double sign
    cdef bint refining = sweep.mode == REFINE, shared = c.A.values.shared and c.q.shared
    cdef bint starting = sweep.mode == START_PRIMAL or sweep.mode == START_DUAL
    if starting:
        first = 0
    elif shared and sweep.mode == AFFINE:
        simple_direction(g, AFFINE, True, v, &r)
    elif shared and sweep.mode == CORRECT:
        simple_direction(g, CORRECT, True, v, &r)
    else:
        simple_direction(g, sweep.mode, False, v, &r)
    for j in range(first, b.columns):
        if j >= b.eliminated:
            move = if_less(zero, theta[j], v[b.node_of[j - b.eliminated]], zero)
        else:
            move = theta[j] * gather(c.A, c.A.start[j], c.A.start[j + 1], v)
            if not refining:
                move -= c.dx[j]
        if refining:
            c.dx[j] = c.old_dx[j] + move
        else:
            c.dx[j] = move
        for side in range(0 if starting else 2):
            sign = 1 - 2 * side
            i = 2 * (j - first) + side
            k = first + i
            ds = if_less(zero, c.z[k], sign * c.dx[j] + sweep.removed * slack_residual[i], zero)
            if refining:
                c.dz[k] = c.old_dz[k] - sign * c.z[k] * move / slack[i]
            else:
                c.dz[k] = (c.dz[k] - c.z[k] * ds) / slack[i]
            add_ratios(&r, slack[i], c.z[k], ds, c.dz[k])
            if sweep.mode == AFFINE:
                c.dz[k] *= ds
    if b.cones.count:
        coned = r  # a copy, so that r can stay in registers
        cone_direction(g, v, &coned)
        r = coned
    if refining:
        for i in range(b.nodes):
            dy[i] += old_dy[i]
    g.totals[<int>PRIMAL_BLOCKING] = r.primal
    g.totals[<int>DUAL_BLOCKING] = r.dual
    add_total(g, SLACK_DMULTIPLIER, r.s_dz)
    add_total(g, MULTIPLIER_DSLACK, r.z_ds)
    add_total(g, DSLACK_DMULTIPLIER, r.ds_dz)


cdef void gap_slope(const Group* g) noexcept nogil:
    """How the direction moves the residuals' part of the gap, were the residuals to stay."""
    cdef const Batch* b = g.batch
    cdef Columns c = columns_of(g)
    cdef const lanes* dy = part(g, b.dy[g.sweep.target], b.nodes)
    cdef const lanes* residual = part(g, b.residual, b.nodes)
    cdef const lanes* slack_residual = part(g, b.slack_residual, sides_of(b))
    cdef lanes total = splat(0.0)
    cdef Py_ssize_t i
    for i in range(b.columns):
        total += c.dx[i] * c.dual_residual[i]
    for i in range(sides_of(b)):
        total += c.dz[b.simple + i] * slack_residual[i]
    for i in range(b.nodes):
        if b.column_of[i] < 0:
            total -= dy[i] * residual[i]
    add_total(g, GAP_SLOPE, total)


cdef void check_direction(const Group* g) noexcept nogil:
    """What the direction leaves of the Newton equations at the nodes; elsewhere it is exact."""
    cdef const Batch* b = g.batch
    cdef const Sweep* sweep = g.sweep
    cdef Matrix A = matrix_of(g, &b.A)
    cdef const lanes* dx = part(g, b.dx[sweep.target], b.columns)
    cdef const lanes* y = part(g, b.y[sweep.iterate], b.nodes)
    cdef const lanes* residual = part(g, b.residual, b.nodes)
    cdef const lanes* scale = part(g, b.residual_scale, b.nodes)
    cdef lanes* error = part(g, b.error, b.nodes)
    cdef lanes* v = <lanes*>g.space.nodes
    cdef lanes* out = <lanes*>g.space.magnitudes
    cdef lanes zero = splat(0.0), largest = zero, total = zero
    cdef Py_ssize_t j
    copy(v, part(g, b.dy[sweep.target], b.nodes), b.nodes)
    read_links(g, v)
    for j in range(b.nodes):  # a kept column's node holds its right-hand side already
        out[j] = residual[j] * (sweep.removed if b.column_of[j] < 0 else 1.0)
    clear_links(b, out)
    for j in range(b.eliminated):
        scatter(A, A.start[j], A.start[j + 1], -dx[j], out)
    add_node_products(g, -1.0, v, out)
    if b.cones.count:
        add_at_members(g, b.cones.ds[sweep.target], out)
    subtract_linking_columns(g, out)
    send_to_linking_columns(g, -g.weight, v, sums_for(g, SENT_REDUCED))
    send_links(g, out, SENT_REDUCED)
    receive_from_blocks(g, SENT_REDUCED, out)
    for j in range(b.nodes):
        error[j] = if_less(zero, scale[j], out[j] - own_diagonal(g, j) * v[j], zero)
        largest = larger(largest, magnitude(error[j]) * scale[j])
        total += magnitude(error[j] * y[j])
    raise_total(g, ERROR, largest)
    add_total(g, ERROR_SUM, total)
