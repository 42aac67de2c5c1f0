# The sizes of a thread's scratch memory, which are defined here alone.

cdef enum:
    LINE = 8  # doubles in a cache line


def aligned(sizes):
    """Zeroed arrays from one allocation. Each starts a cache line, so no vector straddles two."""
    memory = np.zeros(sum(sizes) + LINE * (len(sizes) + 1))
    start, arrays = -(<size_t>doubles(memory, 0) // 8) % LINE, []
    for size in sizes:
        arrays.append(memory[start : start + size])
        start += (size // LINE + 1) * LINE
    return arrays


cdef dict scratch_sizes(const Batch* b, int helpers):
    cdef Py_ssize_t lanes = b.lanes, nodes = lanes * (b.nodes + b.outer), dense, i
    dense = MOST_LANE_TILE_COLUMNS * b.widest * lanes
    if lanes == 1:
        dense = packed_size(b.tallest, b.widest) + helpers * chunk_size(b.tallest, b.widest)
    for i in range(b.stack_count):
        dense = max(dense, <Py_ssize_t>b.stacks[i].width * b.stacks[i].width)
    return {
        "nodes": nodes,
        "magnitudes": nodes,
        "pivots": nodes,
        "outer": lanes * b.outer,
        "sums": SENT_SUMS * lanes * b.outer,
        "panels": 0 if b.in_place else lanes * b.factored_size,
        "front": lanes * b.front_shared,
        "stacks": lanes * b.stack_size,
        "dense": dense,
    }


cdef list furnish(Workspace* w, list needs):
    """Give a workspace room for each of some batches in turn; return the arrays to keep alive."""
    if not needs:
        return []
    sizes = {name: max([need[name] for need in needs]) for name in needs[0]}
    own = dict(zip(sizes, aligned(list(sizes.values()))))
    w.nodes, w.magnitudes = doubles(own["nodes"], 0), doubles(own["magnitudes"], 0)
    w.pivots, w.panels = doubles(own["pivots"], 0), doubles(own["panels"], 0)
    w.front, w.stacks = doubles(own["front"], 0), doubles(own["stacks"], 0)
    w.dense, w.outer = doubles(own["dense"], 0), doubles(own["outer"], 0)
    w.sums = doubles(own["sums"], 0)
    return list(own.values())
