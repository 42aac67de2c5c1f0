# The lane kernels, compiled once for each instruction set. A sweep takes each lane group through
# all the stages asked for while it is in cache.

include "structs.pxi"
include "contention.pxi"
include "group.pxi"
include "exchange.pxi"
include "cones.pxi"
include "../factor/substitution.pxi"
include "../factor/assembly.pxi"
include "../factor/schur.pxi"
include "../factor/factor.pxi"
include "../factor/top.pxi"
include "../factor/border.pxi"
include "direction.pxi"
include "settle.pxi"
include "iterate.pxi"
include "residuals.pxi"
include "measured.pxi"
include "measures.pxi"

cdef enum:
    STRETCHES = 32


cdef void run_group(const Group* g, int done, bint last) noexcept nogil:
    cdef const Batch* b = g.batch
    cdef int stages = g.sweep.stages
    cdef lanes* v = <lanes*>g.space.nodes
    expand_entries(g, &b.A)
    expand_entries(g, &b.T)
    if stages & PLACE:
        place(g)
        if b.cones.count:
            cone_start(g)
    if stages & SHIFT:
        shift(g)
        if b.cones.count:
            shift_cones(&b.cones, g.number, g.sweep.primal, g.sweep.dual, present_duals(g))
    if stages & RECENTRE:
        recentre(g)
    if stages & STEP:
        step(g)
        if b.cones.count:
            cone_step(g)
    if stages & RESIDUALS:
        residuals(g)
    if stages & THETA:
        update_theta(g)
        if b.cones.count:
            scale_cones(&b.cones, g.number, g.sweep.mode == START_PRIMAL, present_duals(g))
    if stages & FACTOR:
        factor(g, done, last)
    if stages & COUPLING:
        accumulate_coupling(g)
    if stages & RHS:
        if g.sweep.mode == SETTLE:
            settling_rhs(g, v)
        else:
            right_hand_side(g, v)
            if b.cones.count and g.sweep.mode != REFINE:
                cone_rhs(g, v)
        receive_from_blocks(g, SENT_REDUCED, v)
        if stages & REDUCE and b.outer:
            reduce_block(g, v)
        else:
            copy(part(g, b.dy[g.sweep.target], b.nodes), v, b.nodes)
    if stages & EXPAND:
        expand_block(g)
    if stages & DIRECTION and g.sweep.mode == SETTLE:
        settle(g)
    elif stages & DIRECTION:
        direction(g)
    if stages & SLOPE:
        gap_slope(g)
    if stages & CHECK:
        check_direction(g)
    if stages & MULTIPLY and b.outer:
        multiply_block(g)
    if stages & MULTIPLY_OWN:
        multiply_own(g)


cdef void run(
    const Batch* batch, const Sweep* sweep, Workspace* space, int first, int last
) noexcept nogil:
    cdef lanes totals[TOTALS]
    cdef Group g
    cdef int i, stretch = (last - first) // STRETCHES + 1
    clear(totals, TOTALS)
    g.batch = batch
    g.sweep = sweep
    g.space = space
    g.totals = totals
    begin_exchange(&g)
    for i in range(first, last):
        g.number = i
        if sweep.backward:  # by stretches, within which the processor can fetch ahead
            g.number = max(last - ((i - first) // stretch + 1) * stretch, first)
            g.number += (i - first) % stretch
        g.weight = part(&g, batch.weight, 1)[0]
        run_group(&g, i - first, i == last - 1)
    end_exchange(&g)
    for i in range(PRIMAL):
        space.totals[i] += lane_sum(totals[i])
    for i in range(PRIMAL, TOTALS):
        space.totals[i] = max(space.totals[i], lane_max(totals[i]))


WIDTH = LANES
RUNNER = <size_t><Runner>run
MEASURER = <size_t><Measurer>measure_family
