"""Connected components of a graph whose vertices are admitted a few at a time.

A forest holds, for each vertex, its parent, or minus the component's size at a root, or ABSENT.
"""

from libc.stdint cimport INT32_MIN, int32_t, int64_t

import numpy as np

ABSENT = INT32_MIN


cdef inline int32_t find(int32_t* forest, int32_t vertex) noexcept nogil:
    cdef int32_t parent = forest[vertex]
    while parent >= 0:
        if forest[parent] < 0:
            return parent
        forest[vertex] = forest[parent]
        vertex = forest[parent]
        parent = forest[vertex]
    return vertex


cdef inline int32_t join(int32_t* forest, int32_t one, int32_t other) noexcept nogil:
    if one == other:
        return one
    if forest[one] > forest[other]:
        one, other = other, one
    forest[one] += forest[other]
    forest[other] = one
    return one


def admit(
    const int32_t[::1] indptr,
    const int32_t[::1] indices,
    int32_t columns,
    int32_t[::1] forest,
    int64_t[::1] seen,
    int32_t[::1] waiting,
    int32_t limit,
    int32_t largest,
    int passes,
):
    """Admit the waiting vertices that would join at most `limit` components.

    An absent neighbour counts as a component, unless both are columns (vertices below `columns`).
    Those left move to the front of `waiting`. Return their number, or -1 as soon as a component
    exceeds `largest`. `seen` has one more place than `forest`, is zero at first, and is kept
    between calls.
    """
    cdef int32_t left = waiting.shape[0], before, at, entry, vertex, other, root, touched
    cdef int32_t* parents = &forest[0]
    cdef int64_t* clock = &seen[forest.shape[0]]
    with nogil:
        for _ in range(passes):
            before, left = left, 0
            for at in range(before):
                vertex = waiting[at]
                touched = 0
                if indptr[vertex + 1] - indptr[vertex] > limit:
                    clock[0] += 1
                    for entry in range(indptr[vertex], indptr[vertex + 1]):
                        other = indices[entry]
                        if parents[other] == INT32_MIN:
                            touched += vertex >= columns or other >= columns
                        else:
                            root = find(parents, other)
                            touched += seen[root] != clock[0]
                            seen[root] = clock[0]
                        if touched > limit:
                            break
                if touched > limit:
                    waiting[left] = vertex
                    left += 1
                    continue
                root = vertex
                parents[vertex] = -1
                for entry in range(indptr[vertex], indptr[vertex + 1]):
                    other = indices[entry]
                    if parents[other] != INT32_MIN:
                        root = join(parents, find(parents, other), root)
                if -parents[root] > largest:
                    left = -1
                    break
            if left <= 0 or left == before:
                break
    return left


def number(int32_t[::1] forest, int32_t[::1] labels):
    """Label the components from 0 in order of their first vertex, and absent vertices -1."""
    cdef int32_t vertex, root, count = 0
    with nogil:
        labels[:] = -1
        for vertex in range(forest.shape[0]):
            if forest[vertex] != INT32_MIN:
                root = find(&forest[0], vertex)
                if labels[root] < 0:
                    labels[root] = count
                    count += 1
                labels[vertex] = labels[root]


def gather(
    const int32_t[::1] labels, int32_t[::1] cursor, int32_t[::1] order, int32_t[::1] place
):
    """Sort vertices stably by label; ``cursor[label + 1]`` holds the label's first place."""
    cdef int32_t vertex, at
    with nogil:
        for vertex in range(labels.shape[0]):
            at = cursor[labels[vertex] + 1]
            cursor[labels[vertex] + 1] = at + 1
            order[at] = vertex
            place[vertex] = at


def renumbered(
    const int32_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
    const int32_t[::1] place,
):
    """The graph with each vertex at its place.

    It is read in the old order, so after `gather` the writes are one stream for each label.
    """
    arrays = np.zeros_like(indptr), np.empty_like(indices), np.empty_like(data)
    cdef int32_t[::1] start = arrays[0], neighbours = arrays[1]
    cdef double[::1] values = arrays[2]
    cdef int32_t vertex, entry, shift
    with nogil:
        for vertex in range(place.shape[0]):
            start[place[vertex] + 1] = indptr[vertex + 1] - indptr[vertex]
        for vertex in range(place.shape[0]):
            start[vertex + 1] += start[vertex]
        for vertex in range(place.shape[0]):
            shift = start[place[vertex]] - indptr[vertex]
            for entry in range(indptr[vertex], indptr[vertex + 1]):
                neighbours[entry + shift], values[entry + shift] = indices[entry], data[entry]
        for entry in range(neighbours.shape[0]):
            neighbours[entry] = place[neighbours[entry]]
    return arrays


def count_contacts(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] block_of,
    int32_t[::1] of_vertex, int32_t[::1] of_block, int32_t[::1] last_seen,
):
    """Count the blocks that each of the first vertices touches, and the vertices for each block."""
    cdef int32_t vertex, entry, block
    with nogil:
        last_seen[:] = -1
        for vertex in range(of_vertex.shape[0]):
            for entry in range(indptr[vertex], indptr[vertex + 1]):
                block = block_of[indices[entry]]
                if block >= 0 and last_seen[block] != vertex:
                    last_seen[block] = vertex
                    of_vertex[vertex] += 1
                    of_block[block] += 1
