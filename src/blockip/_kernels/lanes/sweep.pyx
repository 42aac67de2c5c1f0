"""Bind a batch's arrays once, then run stages over many batches on threads."""

from cython.parallel cimport prange
from libc.stdlib cimport calloc, free
from libc.string cimport memset

import numpy as np

include "structs.pxi"
include "contention.pxi"
include "workspace.pxi"


cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #define HAS_AVX512 (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
    #else
    #define HAS_AVX2 0
    #define HAS_AVX512 0
    #endif
    #ifdef _OPENMP
    #define HAS_OPENMP 1
    #else
    #define HAS_OPENMP 0
    #endif
    """
    bint HAS_AVX2, HAS_AVX512, HAS_OPENMP

OPENMP = HAS_OPENMP
PROCESSOR = {"avx2": HAS_AVX2, "avx512": HAS_AVX512}


cdef double* doubles(double[::1] array, Py_ssize_t size) except? NULL:
    if array is None:
        return NULL
    if array.shape[0] < size:
        raise IndexError(f"an array of {array.shape[0]} values where {size} are needed")
    return &array[0] if array.shape[0] else NULL


cdef int* ints(const int[::1] array, Py_ssize_t size, Py_ssize_t limit) except? NULL:
    """The kernels follow indices unchecked, so each is checked here, once."""
    cdef Py_ssize_t i
    if array.shape[0] < size:
        raise IndexError(f"an array of {array.shape[0]} indices where {size} are needed")
    for i in range(size):
        if not -1 <= array[i] < limit:
            raise IndexError(f"index {array[i]} is outside {limit} places")
    return <int*>&array[0] if array.shape[0] else NULL


cdef class BoundBatch:
    """Pointers into the arrays of a Python batch, which this keeps alive."""

    cdef Batch b, top
    cdef Runner run
    cdef int threads
    cdef object owner

    def __init__(self, batch, int threads, Py_ssize_t border_nodes, Py_ssize_t border_values):
        cdef Batch* b = &self.b
        cdef Py_ssize_t per, everything, sides
        form = batch.form
        self.run, self.threads = <Runner><size_t>batch.kernels.runner, threads
        self.owner = dict(vars(batch))
        b.lanes, b.groups, b.is_border = batch.lanes, batch.groups, batch.schur is None
        b.columns, b.simple, b.eliminated = form.columns, form.simple, form.eliminated
        b.nodes, b.outer, b.links = form.nodes, form.outer, form.links
        per = <Py_ssize_t>b.groups * b.lanes
        everything = b.nodes + b.outer
        sides = 2 * (b.columns - b.simple)
        self.bind_panels(b, form.factor.panels, form.factor, batch.kernels)
        self.bind_sparse(&b.A, form.A, batch.A, everything, None)
        self.bind_sparse(&b.G, form.G, batch.G, b.nodes, form.G_slots)
        self.bind_sparse(&b.T, form.T, batch.T, b.outer - b.links, form.T_slots)
        self.bind_sparse(&b.C, form.C, batch.C, everything, form.C_slots)
        b.long_rows_of_T = b.T.start[b.nodes] > 4 * b.nodes
        b.own_end = ints(form.own_end, b.eliminated, b.A.start[b.eliminated] + 1)
        b.assembled_end = b.A.start + 1 if form.factor.outer else b.own_end
        b.assembled_start = ints(form.assembled_start, b.segments + 1, b.eliminated + 1)
        b.assembled = ints(form.assembled, b.eliminated, b.eliminated)
        b.pair_slot = ints(form.pair_slots, len(form.pair_slots), b.factored_size)
        b.diagonal_slot = ints(form.diagonal_slots, everything, b.factored_size)
        b.linked_count = len(form.linked)
        b.linked = ints(form.linked, b.linked_count, b.eliminated)
        b.node_of = ints(form.node_of, b.columns - b.eliminated, b.nodes)
        b.column_of = ints(form.column_of, b.nodes, b.columns)
        if batch.schur is not None:
            self.bind_exchange(batch.schur, border_nodes, border_values)
        if form.factor.top is not None:
            self.bind_top(batch)
        if batch.schur is not None:
            self.bind_schur(b.top if b.top else b, batch.schur, border_values)

        if form.cones is not None:
            self.bind_cones(form.cones, batch)

        self.bind_vectors(batch)
        for i in range(2):
            b.dx[i] = doubles(batch.dx[i].ravel(), per * b.columns)
            b.dy[i] = doubles(batch.dy[i].ravel(), per * b.nodes)
            b.dz[i] = doubles(batch.dz[i].ravel(), per * (b.simple + sides))
        b.theta = doubles(batch.theta.ravel(), per * b.columns)
        b.error = doubles(batch.error.ravel(), per * b.nodes)
        b.factor = doubles(batch.factor.ravel(), per * b.stored_size)
        b.inverse_pivot = doubles(batch.inverse_pivot.ravel(), per * b.nodes)
        b.diagonal = doubles(batch.diagonal.ravel(), 0)

    def bind_vectors(self, batch):
        """Point the kernels at the batch's costs, bounds and weights, whenever those are new."""
        cdef Batch* b = &self.b
        cdef Py_ssize_t per = <Py_ssize_t>b.groups * b.lanes, sides = 2 * (b.columns - b.simple)
        self.owner.update(vars(batch))
        b.c, b.q = self.field(batch.c, b.columns), self.field(batch.q, b.columns)
        b.b = self.field(batch.b, b.nodes)
        b.lower = self.field(batch.lower, sides // 2)
        b.upper = self.field(batch.upper, sides // 2)
        b.column_floor = doubles(batch.column_floor, b.columns)
        b.bound_floor = doubles(batch.bound_floor, sides // 2)
        b.row_floor = doubles(batch.row_floor, b.nodes)
        b.row_cap = doubles(batch.row_cap, b.nodes)
        b.weight, b.inverse_weight = doubles(batch.weight, per), doubles(batch.inverse_weight, per)
        self.top.weight, self.top.inverse_weight = b.weight, b.inverse_weight

    def bind_variables(self, arrays):
        """Point the stages that read or move the iterate at these `PointArrays`."""
        cdef Batch* b = &self.b
        cdef Py_ssize_t per = <Py_ssize_t>b.groups * b.lanes, sides = 2 * (b.columns - b.simple)
        self.owner["variables"] = arrays
        for i in range(2):
            b.x[i] = doubles(arrays.x[i].ravel(), per * b.columns)
            b.y[i] = doubles(arrays.y[i].ravel(), per * b.nodes)
        b.z = doubles(arrays.z.ravel(), per * (b.simple + sides))
        b.slack = doubles(arrays.slack.ravel(), per * sides)
        b.slack_residual = doubles(arrays.slack_residual.ravel(), per * sides)
        b.dual_residual = doubles(arrays.dual_residual.ravel(), per * b.columns)
        b.residual = doubles(arrays.residual.ravel(), per * b.nodes)
        b.residual_scale = doubles(arrays.residual_scale.ravel(), per * b.nodes)

    cdef int bind_cones(self, table, batch) except -1:
        cdef Cones* c = &self.b.cones
        cdef Py_ssize_t per = <Py_ssize_t>self.b.groups * self.b.lanes
        cdef int i, size
        cdef bint symmetric
        arrays = batch.cone_arrays
        c.count, c.members, c.pairs = len(table.kinds), len(table.nodes), len(table.places)
        c.kind = ints(table.kinds, c.count, CONE_POWER + 1)
        c.start = ints(table.starts, c.count + 1, c.members + 1)
        for i in range(c.count):
            size, symmetric = c.start[i + 1] - c.start[i], c.kind[i] <= CONE_ROTATED
            if not (c.kind[i] < size <= MOST_MEMBERS if symmetric else size == 3):
                raise IndexError(f"a cone of {size} members")
            c.scaling_size += 3 + 2 * size if symmetric else NONSYMMETRIC_SCALING
        c.node = ints(table.nodes, c.members, self.b.nodes)
        c.place, c.alpha = ints(table.places, c.pairs, c.pairs), doubles(table.alphas, c.count)
        c.s = doubles(arrays["s"].ravel(), per * c.members)
        for i in range(2):
            c.ds[i] = doubles(arrays[f"ds{i}"].ravel(), per * c.members)
        c.scaling = doubles(arrays["scaling"].ravel(), per * c.scaling_size)
        c.diagonal = doubles(arrays["diagonal"].ravel(), per * c.members)
        self.bind_sparse(&self.b.K, table.pattern, batch.K, self.b.nodes, table.slots)
        c.entries = self.b.K.values.data
        return 0

    cdef Field field(self, array, Py_ssize_t size) except *:
        cdef Field result
        result.stride = size * self.b.lanes if array.ndim > 1 else 0
        result.data = doubles(array.ravel(), result.stride * self.b.groups or size)
        return result

    cdef int bind_sparse(self, Sparse* s, stack, values, Py_ssize_t rows, slots) except -1:
        cdef Py_ssize_t count = stack.nnz, columns = stack.shape[1]
        owners = self.owner[len(self.owner)] = stack.columns
        s.start = ints(stack.indptr, columns + 1, count + 1)
        s.index = ints(stack.indices, count, rows)
        s.column = ints(owners, count, columns)
        s.slot = NULL if slots is None else ints(slots, count, self.b.factored_size)
        s.count, s.varying_count = count, len(values.varying)
        s.values = self.field(values.own, s.varying_count or count)
        if s.varying_count:
            s.varying = ints(values.varying, s.varying_count, count)
            whole = np.tile(stack.values[0].repeat(self.b.lanes), self.threads)
            s.expanded, self.owner[len(self.owner)] = doubles(whole, 0), whole
        return 0

    cdef int bind_panels(self, Batch* b, panels, factor, kernels) except -1:
        """The panels were built by a kernel from checked cliques."""
        b.tallest, b.widest = panels.tallest, panels.widest
        if kernels.lanes == 1 and kernels.name in PROCESSOR:
            b.tiles = AVX512_TILES if kernels.name == "avx512" else AVX2_TILES
        b.panels, b.panel_count = <Panel*>ints(panels.table.ravel(), 0, 0), panels.count
        b.rows, b.target = ints(panels.rows, 0, 0), ints(panels.target, 0, 0)
        b.map, b.maps = ints(panels.map, 0, 0), ints(panels.maps, 0, 0)
        b.segments = len(panels.segment_start) - 1
        b.segment_start = ints(panels.segment_start, 0, 0)
        b.factored_size, b.front_size = panels.size, panels.front_size
        b.in_place, b.stores_outer = panels.in_place, factor.stores_outer
        b.stored_size = panels.stored_size
        return 0

    cdef int bind_top(self, batch) except -1:
        cdef Batch* top = &self.top
        pattern, kernels = batch.form.factor.top, batch.form.supernodes.top_kernels
        self.b.top, self.b.run_top = top, <TopRunner><size_t>kernels.top_runner
        top.lanes, top.groups, top.nodes = 1, batch.count, pattern.panels.nodes
        top.outer, top.links, top.leaves_lanes = self.b.outer, self.b.links, self.b.lanes
        self.bind_panels(top, pattern.panels, batch.form.factor, kernels)
        top.leaves_slot = ints(pattern.slots, self.b.front_size, top.factored_size)
        top.leaves_start = ints(pattern.starts, top.segments + 2, self.b.front_size + 1)
        top.factor = doubles(batch.top_factor, top.groups * top.stored_size)
        top.inverse_pivot = doubles(batch.top_inverse_pivot, <Py_ssize_t>top.groups * top.nodes)
        top.diagonal = doubles(batch.top_diagonal, 0)
        return 0

    cdef int bind_exchange(self, plan, Py_ssize_t nodes, Py_ssize_t values) except -1:
        cdef Batch* b = &self.b
        b.shared_outer = len(plan.outer_map)
        b.outer_map = ints(plan.outer_map, b.shared_outer, nodes)
        b.link_map = ints(plan.link_map.ravel(),
                          <Py_ssize_t>b.groups * b.lanes * (b.outer - b.shared_outer), nodes)
        b.coupling_slot = ints(plan.coupling_slots, len(plan.coupling_slots), values)
        return 0

    cdef int bind_schur(self, Batch* b, plan, Py_ssize_t values) except -1:
        b.front_start, b.front_shared = plan.front_start, len(plan.front_places)
        b.front_slot = ints(plan.front_slots, b.front_start[3], b.front_size)
        b.front_place = ints(plan.front_places, b.front_shared, values)
        b.lane_place = ints(plan.lane_places.ravel(), plan.lane_places.size, values)
        if plan.stacks is None:
            return 0
        stacks = plan.stacks
        b.stack_count, b.stack_size = len(stacks.table), stacks.size
        room = self.owner["stacks"] = bytearray(b.stack_count * sizeof(Stack))
        b.stacks = <Stack*><char*>room
        for i, stack in enumerate(stacks.table):
            b.stacks[<int>i] = stack._asdict()
        b.stack_of = ints(stacks.stack_of, b.nodes, b.stack_count)
        b.stack_row = ints(stacks.row_of, b.nodes, b.nodes)
        b.stack_maps = ints(stacks.maps, len(stacks.maps), b.outer)
        b.stack_target = ints(stacks.border_target, 0, 0)
        b.stack_border_map = ints(stacks.border_map, 0, 0)
        b.border_maps = ints(stacks.border_maps, 0, 0)
        return 0


cdef struct Task:
    Batch* batch
    Runner run
    int first, last


cdef class Sweeper:
    """Runs of lane groups, each bound to one thread, so that sums have one order.

    `tasks` holds for each thread a list of (bound batch, first group, last group), and so many
    `helpers` share its large panels. The threads' results are added into `exchange` and `schur`.
    """

    #: The sums over the border's nodes, and then the totals.
    cdef readonly object exchange
    #: Multiplies a direction's targets for the products of slacks and multipliers.
    cdef public double barrier_weight
    cdef Task* tasks
    cdef int* task_start
    cdef Workspace* spaces
    cdef int threads
    cdef Py_ssize_t border_nodes, schur_values
    cdef bint is_border
    cdef Sweep sweep
    cdef object owner, stop_if_asked, raised

    def __init__(self, tasks, int helpers, Py_ssize_t border_nodes, schur, stop_if_asked):
        """The border's own sweeper has no `schur`.

        A long factorization calls `stop_if_asked` now and then, and ends with what that raises.
        """
        cdef BoundBatch bound
        cdef int count = 0, thread
        self.owner, self.barrier_weight, self.is_border = [tasks, schur], 1.0, schur is None
        self.threads, self.border_nodes = len(tasks), border_nodes
        self.stop_if_asked, self.sweep.ask, self.sweep.owner = stop_if_asked, ask, <void*>self
        self.schur_values = 0 if schur is None else len(schur)
        self.tasks = <Task*>calloc(sum(map(len, tasks)) + 1, sizeof(Task))
        self.task_start = <int*>calloc(self.threads + 1, sizeof(int))
        self.spaces = <Workspace*>calloc(2 * self.threads, sizeof(Workspace))
        if self.tasks == NULL or self.task_start == NULL or self.spaces == NULL:
            raise MemoryError
        for thread in range(self.threads):
            for bound, first, last in tasks[thread]:
                self.tasks[count] = Task(&bound.b, bound.run, first, last)
                count += 1
            self.task_start[thread + 1] = count
            self.allocate(thread, helpers, np.zeros(self.schur_values) if thread else schur)

    cdef int allocate(self, int thread, int helpers, schur) except -1:
        cdef Workspace* w = &self.spaces[thread]
        cdef const Batch* b
        cdef int i
        needs, top_needs = [], []
        for i in range(self.task_start[thread], self.task_start[thread + 1]):
            b = self.tasks[i].batch
            needs.append(scratch_sizes(b, helpers))
            if b.top:
                top_needs.append(scratch_sizes(b.top, helpers))
        exchange, = aligned([SENT_SUMS * self.border_nodes + TOTALS])
        if thread == 0:
            self.exchange = exchange
        w.thread, w.helpers, w.schur = thread, helpers, doubles(schur, 0)
        w.top = &self.spaces[self.threads + thread]
        w.top.thread, w.top.helpers, w.top.schur = w.thread, w.helpers, w.schur
        self.owner += [exchange, schur, furnish(w, needs), furnish(w.top, top_needs)]
        for i in range(SENT_SUMS):
            w.sent[i] = doubles(exchange, 0) + i * self.border_nodes
        w.totals = w.sent[0] + SENT_SUMS * self.border_nodes
        return 0

    def __dealloc__(self):
        free(self.tasks)
        free(self.task_start)
        free(self.spaces)

    def regularize(self, regularization):
        cdef Sweep* s = &self.sweep
        s.rho, s.delta = regularization.primal, regularization.dual
        s.quadratic, s.relative = regularization.quadratic, regularization.relative
        s.pivot_floor, s.pivot_fix = regularization.pivot_floor, regularization.pivot_fix

    def run(
        self, int stages, double[::1] border, int first_sent, int iterate,
        int next_iterate, int mode=0, int source=0, int target=0, double primal=0, double dual=0,
        double centre=0, double low=0, double high=0, double follow=0, double removed=1,
        bint interior=False, bint single=False, double kept=0, double bounce=0,
        double rounding=1, double cost_floor=1,
    ):
        """Run the stages. The exchange is cleared and summed from the sum `first_sent` on."""
        cdef Sweep* s = &self.sweep
        cdef int thread
        cdef double started, worked = 0, weight = 1.0 if stages & RECENTRE else self.barrier_weight
        cdef Py_ssize_t first_result = first_sent * self.border_nodes
        s.first_sent = first_sent
        s.stages, s.mode, s.iterate, s.next_iterate = stages, mode, iterate, next_iterate
        s.source, s.target, s.interior = source, target, interior
        s.primal, s.dual, s.removed = primal, dual, removed
        s.centre, s.low, s.high, s.follow = weight * centre, weight * low, weight * high, follow
        s.single, s.kept, s.bounce = single, kept, bounce
        s.rounding, s.cost_floor = rounding, cost_floor
        # Each sweep begins with the groups that the last one left in cache.
        s.backward = not s.backward
        s.border_size = len(border) // SENT_SUMS if self.is_border else 0
        s.border = doubles(border, self.border_nodes)
        with nogil:
            if self.threads > 1 and threads_pay():
                started = seconds()
                for thread in prange(self.threads, num_threads=self.threads, schedule="static"):
                    worked += -seconds()
                    self.run_thread(thread, first_result)
                    worked += seconds()
                account(started, worked)
            else:
                for thread in range(self.threads):
                    self.run_thread(thread, first_result)
            if self.threads > 1:
                self.add_threads(first_result)
        if s.stopped:
            self.raise_again()

    cdef int raise_again(self) except -1:
        self.sweep.stopped = False
        try:
            raise self.raised
        finally:
            self.raised = None

    def totals_with(self, Sweeper other):
        """The totals of the last sweeps of both. Sums are added, and a NaN is kept."""
        cdef const double* mine = self.spaces.totals
        cdef const double* theirs = other.spaces.totals
        cdef int i
        return [
            mine[i] + theirs[i] if i < PRIMAL or mine[i] != mine[i] or theirs[i] != theirs[i]
            else max(mine[i], theirs[i])
            for i in range(TOTALS)
        ]

    cdef void run_thread(self, int thread, Py_ssize_t first_result) noexcept nogil:
        cdef Workspace* space = &self.spaces[thread]
        cdef Task* task
        cdef int i
        memset(space.sent[0] + first_result, 0,
               (SENT_SUMS * self.border_nodes + TOTALS - first_result) * sizeof(double))
        if self.sweep.stages & (SCHUR | COUPLING) and self.schur_values:
            memset(space.schur, 0, self.schur_values * sizeof(double))
        for i in range(self.task_start[thread], self.task_start[thread + 1]):
            task = &self.tasks[i]
            task.run(task.batch, &self.sweep, space, task.first, task.last)

    cdef void add_threads(self, Py_ssize_t first_result) noexcept nogil:
        cdef Workspace* total = self.spaces
        cdef Workspace* space
        cdef Py_ssize_t i, thread
        for thread in range(1, self.threads):
            space = &self.spaces[thread]
            for i in range(first_result, SENT_SUMS * self.border_nodes + PRIMAL):
                total.sent[0][i] += space.sent[0][i]
            for i in range(PRIMAL, TOTALS):
                total.totals[i] = max(total.totals[i], space.totals[i])
            if self.sweep.stages & (SCHUR | COUPLING):
                for i in range(self.schur_values):
                    total.schur[i] += space.schur[i]


cdef void ask(void* owner) noexcept nogil:
    """On the first thread, which is the caller's, so that signals are handled."""
    with gil:
        try:
            (<Sweeper>owner).stop_if_asked()
        except BaseException as raised:
            (<Sweeper>owner).raised, (<Sweeper>owner).sweep.stopped = raised, True


def interleave(const double[:, :] source, const int[::1] places, double[:, :, ::1] out):
    """out[group, places[j], lane] = source[block, j]; the last block pads the last group."""
    cdef Py_ssize_t group, j, lane, lanes = out.shape[2], last = source.shape[0] - 1
    with nogil:
        for group in range(out.shape[0]):
            for j in range(source.shape[1]):
                for lane in range(lanes):
                    out[group, places[j], lane] = source[min(group * lanes + lane, last), j]


def deinterleave(const double[:, :, ::1] source, const int[::1] places, double[:, ::1] out):
    """out[block, j] = source[group, places[j], lane]."""
    cdef Py_ssize_t block, group, j, lane, lanes = source.shape[2]
    with nogil:
        for block in range(out.shape[0]):
            group = block // lanes
            lane = block % lanes
            for j in range(out.shape[1]):
                out[block, j] = source[group, places[j], lane]
