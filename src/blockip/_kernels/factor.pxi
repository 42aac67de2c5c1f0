# The supernodal LDL' of a block, without pivoting: right-looking, over the panels of panel.pxd.
#
# The outer nodes are rows of the panels too, so the same pass gives Z = C' L^-T D^-1 and adds
# -Z D Z' to the front. A single block's large panels go through BLAS, on threads if it has any.

from cython.parallel cimport prange, threadid
from scipy.linalg.cython_blas cimport dgemm


cdef enum:
    CHUNK = 64  # columns of an update for one dgemm
    INNER_WIDTH = 8  # columns of a panel factored between calls of dgemm
    WORTH_BLAS = 3000  # multiply-adds, twice over
    WORTH_THREADS = 1000000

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


cdef inline lanes* factor_values(const Group* g) noexcept nogil:
    """Where the panels lie while they are factored."""
    if g.batch.in_place:
        return part(g, g.batch.factor, g.batch.stored_size)
    return <lanes*>g.space.panels


cdef inline const int* add_pairs(
    Values values, int first, int length, lanes theta, const int* slot, lanes* out
) noexcept nogil:
    cdef lanes times
    cdef Py_ssize_t i, k
    for i in range(length):
        times = theta * at(values, first + i)
        for k in range(i, length):
            out[slot[0]] += times * at(values, first + k)
            slot += 1
    return slot


cdef inline void add_normal_matrix(const Group* g, bint shared, lanes* out) noexcept nogil:
    """A theta A'. The columns come sorted by length, so these branches are foreseen."""
    cdef const Batch* b = g.batch
    cdef const lanes* theta = part(g, b.theta, b.columns)
    cdef const int* start = b.A.start
    cdef const int* end = b.assembled_end
    cdef const int* slot = b.pair_slot
    cdef Values values = matrix_of(g, &b.A).values
    cdef Py_ssize_t j, count = b.eliminated
    cdef int length
    values.shared = shared
    for j in range(count):
        length = end[j] - start[j]
        if length == 1:
            slot = add_pairs(values, start[j], 1, theta[j], slot, out)
        elif length == 2:
            slot = add_pairs(values, start[j], 2, theta[j], slot, out)
        elif length == 3:
            slot = add_pairs(values, start[j], 3, theta[j], slot, out)
        else:
            slot = add_pairs(values, start[j], length, theta[j], slot, out)


cdef inline void add_entries(const Group* g, const Sparse* s, lanes* out) noexcept nogil:
    cdef Values values = matrix_of(g, s).values
    cdef const int* slot = s.slot
    cdef Py_ssize_t k
    for k in range(s.start[g.batch.nodes] if slot != NULL else 0):
        out[slot[k]] += at(values, k)


cdef void assemble(const Group* g, lanes* out, lanes* reference) noexcept nogil:
    """[A theta A' + delta, G; G', -1 / theta], and the diagonal that its pivots are judged by.

    The border's values come in holding the blocks' sum.
    """
    cdef const Batch* b = g.batch
    cdef double relative = 1.0 + g.sweep.relative
    cdef lanes own, diagonal
    cdef Py_ssize_t j
    if not b.is_border:
        clear(out, b.factored_size)
    if b.A.values.stride == 0:
        add_normal_matrix(g, True, out)
    else:
        add_normal_matrix(g, False, out)
    add_entries(g, &b.G, out)
    add_entries(g, &b.T, out)
    add_entries(g, &b.C, out)
    for j in range(b.nodes):
        own = own_diagonal(g, j)
        diagonal = out[b.diagonal_slot[j]] + own
        out[b.diagonal_slot[j]] = relative * diagonal
        reference[j] = larger(diagonal, own) if b.column_of[j] < 0 else smaller(diagonal, own)
    for j in range(b.nodes + b.outer - b.links, b.nodes + b.outer):
        out[b.diagonal_slot[j]] *= relative


cdef inline lanes sound_pivot(const Sweep* sweep, lanes pivot, lanes diagonal) noexcept nogil:
    """A pivot lost to cancellation is replaced by a share of the diagonal that it came from."""
    cdef lanes least = sweep.pivot_floor * diagonal * diagonal
    if any_less(pivot * diagonal, least):
        return if_less(pivot * diagonal, least, sweep.pivot_fix * diagonal - 1e3 * pivot, pivot)
    return pivot


cdef void factor_columns(
    const Sweep* sweep, lanes* a, Py_ssize_t height, int first, int last, lanes* pivot,
    lanes* inverse,
) noexcept nogil:
    """Factor some columns of a panel that lack only each other's updates."""
    cdef lanes* column
    cdef const lanes* u
    cdef lanes s0, s1, s2, s3
    cdef Py_ssize_t i, j, k
    for j in range(first, last):
        column, k = a + j * height, first
        while k + 4 <= j:
            u = a + k * height
            s0, s1 = u[j] * pivot[k], u[height + j] * pivot[k + 1]
            s2, s3 = u[2 * height + j] * pivot[k + 2], u[3 * height + j] * pivot[k + 3]
            subtract_four(column + j, u + j, height, height - j, s0, s1, s2, s3)
            k += 4
        while k < j:
            u = a + k * height
            subtract_one(column + j, u + j, height - j, u[j] * pivot[k])
            k += 1
        pivot[j] = sound_pivot(sweep, column[j], pivot[j])
        s0 = splat(1.0) / pivot[j]
        inverse[j] = s0
        for i in range(j + 1, height):
            column[i] *= s0


cdef void factor_with_blas(
    const Sweep* sweep, double* a, int height, int width, double* pivot, double* inverse,
    double* scaled,
) noexcept nogil:
    cdef double one = 1.0, minus = -1.0
    cdef int first = 0, count, rest
    cdef Py_ssize_t i, k
    while first < width:
        count, rest = min(<int>INNER_WIDTH, width - first), height - first
        for k in range(first):
            for i in range(count):
                scaled[k * count + i] = a[k * height + first + i] * pivot[k]
        if first:
            dgemm("N", "T", &rest, &count, &first, &minus, a + first, &height, scaled, &count,
                  &one, a + <Py_ssize_t>first * (height + 1), &height)
        factor_columns(sweep, <lanes*>a, height, first, first + count, <lanes*>pivot,
                       <lanes*>inverse)
        first += count


cdef void update_chunk(
    const Batch* b, const Panel* p, const double* pivot, int first, double* out, double* scaled
) noexcept nogil:
    """The update of the targets of CHUNK rows. Chunks write to different columns."""
    cdef double* a = out + p.values
    cdef double* product = scaled + CHUNK * p.width
    cdef double* target
    cdef const double* column
    cdef const int* targets = b.target + p.rows + first
    cdef const int* maps = b.map + p.rows + first
    cdef const int* map
    cdef double one = 1.0, minus = -1.0, zero = 0.0
    cdef int count = min(<int>CHUNK, p.updated - first), width = p.width, height = p.height
    cdef int done = 0, run, rest, stride
    cdef Py_ssize_t i, k
    for k in range(width):
        for i in range(count):
            scaled[k * count + i] = a[k * height + first + i] * pivot[k]
    # Columns whose targets are a dense rectangle of one panel are updated where they lie.
    while done + 1 < count:
        map, rest = b.maps + maps[done] + first + done, height - first - done
        stride, run = targets[done + 1] - targets[done], 1
        while (done + run < count and maps[done + run] == maps[done]
               and targets[done + run] == targets[done] + run * stride):
            run += 1
        if run < INNER_WIDTH or stride < rest or map[rest - 1] - map[0] != rest - 1:
            break
        dgemm("N", "T", &rest, &run, &width, &minus, a + first + done, &height, scaled + done,
              &count, &one, out + targets[done] + map[0], &stride)
        done += run
    rest, run = height - first - done, count - done
    if run:
        dgemm("N", "T", &rest, &run, &width, &one, a + first + done, &height, scaled + done,
              &count, &zero, product, &rest)
    for k in range(run):
        target, column = out + targets[done + k], product + k * rest
        map = b.maps + maps[done + k] + first + done
        if map[rest - 1] - map[k] == rest - 1 - k:
            subtract_one(<lanes*>(target + map[k]), <lanes*>(column + k), rest - k, splat(1.0))
        else:
            for i in range(k, rest):
                target[map[i]] -= column[i]


cdef void update_with_blas(
    const Group* g, const Panel* p, const double* pivot, double* out
) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef int chunk, chunks = (p.updated - p.width + CHUNK - 1) // CHUNK, threads = g.space.helpers
    cdef Py_ssize_t room = CHUNK * <Py_ssize_t>(p.width + p.height)
    cdef double products = <double>p.width * (p.updated - p.width) * p.height, started, worked = 0
    if threads > 1 and products > WORTH_THREADS and threads_pay():
        started = seconds()
        for chunk in prange(chunks, num_threads=threads, schedule="dynamic"):
            worked += -seconds()
            update_chunk(b, p, pivot, p.width + chunk * CHUNK, out,
                         g.space.dense + threadid() * room)
            worked += seconds()
        account(started, worked)
    else:
        for chunk in range(chunks):
            update_chunk(b, p, pivot, p.width + chunk * CHUNK, out, g.space.dense)


cdef inline void update_from_column(
    const Batch* b, const Panel* p, lanes pivot, lanes* out
) noexcept nogil:
    cdef const lanes* column = out + p.values
    cdef const int* target = b.target + p.rows
    cdef const int* maps = b.map + p.rows
    cdef const int* map
    cdef lanes* into
    cdef lanes times
    cdef Py_ssize_t a, i, height = p.height, updated = p.updated
    for a in range(1, updated):
        times, into, map = column[a] * pivot, out + target[a], b.maps + maps[a]
        for i in range(a, height):
            into[map[i]] -= times * column[i]


cdef void factor(const Group* g) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef const Panel* p
    cdef lanes* out = factor_values(g)
    cdef lanes* stored = part(g, b.factor, b.stored_size)
    cdef lanes* inverse = part(g, b.inverse_pivot, b.nodes)
    cdef lanes* pivots = <lanes*>g.space.pivots
    cdef lanes* a
    cdef lanes* column
    cdef lanes times
    cdef Py_ssize_t i, k, n
    cdef double below
    assemble(g, out, pivots)
    for n in range(b.panel_count):
        p = b.panels + n
        a = out + p.values
        if p.width == 1:
            pivots[p.first] = sound_pivot(g.sweep, a[0], pivots[p.first])
            times = splat(1.0) / pivots[p.first]
            inverse[p.first] = times
            for i in range(1, p.height):
                a[i] *= times
            update_from_column(b, p, pivots[p.first], out)
        else:
            below = p.height - p.width
            if LANES == 1 and p.width > 2 * INNER_WIDTH:
                factor_with_blas(g.sweep, <double*>a, p.height, p.width, <double*>pivots + p.first,
                                 <double*>inverse + p.first, g.space.dense)
            else:
                factor_columns(g.sweep, a, p.height, 0, p.width, pivots + p.first,
                               inverse + p.first)
            if LANES == 1 and p.width > 3 and p.width * below * below > WORTH_BLAS:
                update_with_blas(g, p, <double*>pivots + p.first, <double*>out)
            else:
                update_by_tiles(a, p.width, p.height, p.updated, pivots + p.first,
                                b.target + p.rows, b.map + p.rows, b.maps, out,
                                <lanes*>g.space.dense)
        for k in range(0 if b.in_place else p.width):
            column = stored_column(stored + p.stored, p.stored_height, k)
            for i in range(k + 1, p.stored_height):
                column[i] = a[k * p.height + i]
