# The supernodal LDL' of a block, without pivoting: right-looking, over the panels of panel.pxd.
#
# The outer nodes are rows of the panels too, so the same pass gives Z = C' L^-T D^-1 and adds
# -Z D Z' to the front. A single block's large panels go through the tiles of tiles.c, or without
# those through BLAS, on threads if it has any.

from cython.parallel cimport prange, threadid
from scipy.linalg.cython_blas cimport dgemm


cdef enum:
    INNER_WIDTH = 8  # columns of a panel factored between calls of dgemm
    WORTH_BLAS = 3000  # multiply-adds, twice over
    WORTH_TILES = 24  # rows
    WORTH_THREADS = 1000000
    WORTH_ASKING = 100000000  # multiply-adds, twice over, between looks at the time limit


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
        pivot[j] = sound_pivot(column[j], pivot[j], sweep.pivot_floor, sweep.pivot_fix)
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


cdef void update_with_blas(
    const Batch* b, const Panel* p, const double* pivot, int first, double* out, double* scaled
) noexcept nogil:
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


cdef inline void update_chunk(
    const Group* g, const Panel* p, const double* pivot, int chunk, double* out, int thread
) noexcept nogil:
    """The update of the targets of CHUNK rows. Chunks write to different columns."""
    cdef const Batch* b = g.batch
    cdef int first = p.width + chunk * CHUNK
    cdef double* own = chunk_scratch(g, p, thread)
    if b.tiles:
        b.tiles.update(out + p.values, p.height, p.width, pivot, first,
                       min(first + CHUNK, p.updated), b.target + p.rows, b.map + p.rows, b.maps,
                       out, g.space.dense, own)
    else:
        update_with_blas(b, p, pivot, first, out, own)


cdef inline double* chunk_scratch(const Group* g, const Panel* p, int thread) noexcept nogil:
    return g.space.dense + packed_size(p.height, p.width) + thread * chunk_size(p.height, p.width)


cdef void update_in_chunks(
    const Group* g, const Panel* p, const double* pivot, double* out
) noexcept nogil:
    cdef int chunk, chunks = (p.updated - p.width + CHUNK - 1) // CHUNK, threads = g.space.helpers
    cdef double products = <double>p.width * (p.updated - p.width) * p.height, started, worked = 0
    if threads > 1 and products > WORTH_THREADS and threads_pay():
        started = seconds()
        for chunk in prange(chunks, num_threads=threads, schedule="dynamic"):
            worked += -seconds()
            update_chunk(g, p, pivot, chunk, out, threadid())
            worked += seconds()
        account(started, worked)
    else:
        for chunk in range(chunks):
            update_chunk(g, p, pivot, chunk, out, 0)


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


cdef inline void factor_panel(const Group* g, const Panel* p, lanes* out) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef lanes* inverse = part(g, b.inverse_pivot, b.nodes) + p.first
    cdef lanes* pivot = <lanes*>g.space.pivots + p.first
    cdef lanes* a = out + p.values
    cdef lanes times
    cdef Py_ssize_t i
    cdef double below = p.height - p.width
    if LANES == 1 and b.tiles and p.height >= WORTH_TILES:
        b.tiles.factor(<double*>a, p.height, p.width, <double*>pivot, <double*>inverse,
                       g.sweep.pivot_floor, g.sweep.pivot_fix, g.space.dense,
                       chunk_scratch(g, p, 0))
        update_in_chunks(g, p, <double*>pivot, <double*>out)
        return
    if p.width == 1:
        pivot[0] = sound_pivot(a[0], pivot[0], g.sweep.pivot_floor, g.sweep.pivot_fix)
        times = splat(1.0) / pivot[0]
        inverse[0] = times
        for i in range(1, p.height):
            a[i] *= times
        update_from_column(b, p, pivot[0], out)
        return
    if LANES == 1 and not b.tiles and p.width > 2 * INNER_WIDTH:
        factor_with_blas(g.sweep, <double*>a, p.height, p.width, <double*>pivot, <double*>inverse,
                         g.space.dense)
    else:
        factor_columns(g.sweep, a, p.height, 0, p.width, pivot, inverse)
    if LANES == 1 and not b.tiles and p.width > 3 and p.width * below * below > WORTH_BLAS:
        update_in_chunks(g, p, <double*>pivot, <double*>out)
    else:
        update_by_tiles(a, p.width, p.height, p.updated, pivot, b.target + p.rows, b.map + p.rows,
                        b.maps, out, <lanes*>g.space.dense)


cdef inline void store_panel(const Panel* p, lanes* a, lanes* stored) noexcept nogil:
    """Copy what the solves read, and leave zeros for the panel that gets this place next."""
    cdef lanes* column
    cdef Py_ssize_t i, k, height = p.height, stored_height = p.stored_height
    for k in range(p.width):
        column = stored_column(stored + p.stored, stored_height, k)
        for i in range(0 if LANES == 1 else k, k + 1):  # BLAS writes above the diagonal
            a[i] = splat(0.0)
        for i in range(k + 1, stored_height):
            column[i], a[i] = a[i], splat(0.0)
        for i in range(stored_height, height):
            a[i] = splat(0.0)
        a += height


cdef inline int outer_stages(const Group* g) noexcept nogil:
    return g.sweep.stages if g.batch.outer else 0


cdef inline lanes* begin_factor(const Group* g, int done) noexcept nogil:
    """Where the panels are factored."""
    cdef const Batch* b = g.batch
    if outer_stages(g) & SCHUR and done == 0:  # the padding is never written
        clear(<lanes*>g.space.stacks, b.stack_size)
    return part(g, b.factor, b.stored_size) if b.in_place else <lanes*>g.space.panels


cdef bint goes_on(const Group* g, const Panel* p) noexcept nogil:
    """Once stopped, a sweep leaves out the large panels' arithmetic, and so ends soon."""
    g.space.unasked += <double>p.width * p.height * p.height * LANES
    if g.space.thread == 0 and g.space.unasked > WORTH_ASKING and not g.sweep.stopped:
        g.space.unasked = 0
        g.sweep.ask(g.sweep.owner)
    return not g.sweep.stopped


cdef void factor_segment(const Group* g, int segment, lanes* out, int done) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef const Panel* p
    cdef lanes* stored = part(g, b.factor, b.stored_size)
    cdef int n, stages = outer_stages(g)
    for n in range(b.segment_start[segment], b.segment_start[segment + 1]):
        p = b.panels + n
        if p.height < WORTH_TILES or goes_on(g, p):
            factor_panel(g, p, out)
        if stages & SCHUR and p.stack_map >= 0:
            stack_panel(g, p, out, done)
        if stages & DIAGONAL:
            subtract_from_outer_diagonal(g, p, out)
        if not b.in_place:
            store_panel(p, out + p.values, stored)


cdef void end_factor(const Group* g, lanes* out, int done, bint last) noexcept nogil:
    """Pass the front on, and leave the scratch zero."""
    cdef const Batch* b = g.batch
    if b.top:
        factor_tops(g, out, done, last)
    elif outer_stages(g) & SCHUR:
        accumulate_schur(g, out, done, last)
    if not b.in_place:
        clear(out, b.front_size)
        out[b.factored_size - 1] = splat(0.0)


cdef void factor(const Group* g, int done, bint last) noexcept nogil:
    """With the stages that need the outer rows. `done` groups came before in the thread's run."""
    cdef const int* slot = g.batch.pair_slot
    cdef lanes* out = begin_factor(g, done)
    cdef int segment
    begin_assembly(g, out)
    if outer_stages(g) & DIAGONAL:
        begin_outer_diagonal(g)
    for segment in range(g.batch.segments):
        slot = assemble(g, segment, slot, out)
        factor_segment(g, segment, out, done)
    end_assembly(g, out)
    end_factor(g, out, done, last)
    if outer_stages(g) & DIAGONAL:
        end_outer_diagonal(g)
