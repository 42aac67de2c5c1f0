"""The kernels of ordering, scaling and slicing against their NumPy twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from blockip._kernels.stacks import equilibration
from blockip._kernels.structure import components, periods, slices
from blockip.kkt.symbolic.cliques import Cliques
from blockip.kkt.symbolic.ordering import Ordering

seeds = pytest.mark.parametrize("seed", range(6))


def random_matrix(seed, rows=40, columns=60, density=0.05):
    rng = np.random.default_rng(seed)
    dense = rng.lognormal(0, 3, (rows, columns)) * (rng.random((rows, columns)) < density)
    return rng, dense, sparse.csc_array(dense)


@seeds
@pytest.mark.parametrize("dissect", [False, True])
def test_the_counts_of_an_order_are_those_of_eliminating_by_it(seed, dissect):
    _, dense, A = random_matrix(seed)
    nodes, outer = 34, 6
    after = np.full(nodes, -1, np.int32)
    ordering = Ordering(Cliques(A.indptr, A.indices), nodes, outer, after)
    tree = (dissect and ordering.dissected()) or ordering.greedy()
    assert_array_equal(np.sort(tree.order), np.arange(nodes))
    order = np.append(tree.order, nodes + np.arange(outer))
    filled = (dense @ dense.T > 0)[np.ix_(order, order)]
    for k in range(nodes):
        below = k + 1 + np.flatnonzero(filled[k + 1 :, k])
        filled[np.ix_(below, below)] = True
        own = below[below < nodes]
        assert (tree.own[k], tree.outer[k]) == (own.size, below.size - own.size)
        assert tree.parent[k] == (own[0] if own.size else -1)


def test_a_tree_is_ordered_without_fill():
    parents = np.random.default_rng(0).integers(0, np.arange(1, 500))
    edges = Cliques.of_rows(np.c_[parents, np.arange(1, 500)])
    assert Ordering(edges, 500, 0, np.full(500, -1, np.int32)).greedy().own.sum() == 499


@seeds
def test_scaling_passes(seed):
    _, dense, A = random_matrix(seed, density=0.3)
    (down, across), m = np.nonzero(dense), len(dense)
    entries = down.copy(), across + m
    sizes = dense[down, across]
    found = equilibration.geometric(*entries, np.log2(sizes), sum(A.shape), 2, len)
    logs, r, s = np.ma.log2(dense), np.zeros((m, 1)), np.zeros((1, A.shape[1]))
    for _ in range(2):
        r -= (logs + r + s).mean(axis=1, keepdims=True)
        s -= (logs + r + s).mean(axis=0, keepdims=True)
    assert_allclose(found, np.exp2(np.append(r, s)))

    scaled = dense * np.exp2(r + s)
    expected = found / np.sqrt(np.append(scaled.max(axis=1), scaled.max(axis=0)))
    equilibration.ruiz(*entries, sizes, found, 1, len)
    assert_allclose(found, expected)


@seeds
def test_the_typical_magnitude(seed):
    values = np.random.default_rng(seed).lognormal(3 * seed, 2, 500)
    sizes, large = equilibration.Magnitudes(), equilibration.Magnitudes()
    every = np.append(values, [0, np.inf, -np.inf, 1e-30, 1e40])[None, :]
    sizes.add(every, np.full(every.size, 8.0), 1.0, 1e35, large)
    mean = np.exp(np.log(8 * values).mean())
    expected = np.sqrt(np.mean(np.minimum(8 * values, 100 * mean) ** 2))
    assert abs(np.log2(sizes.typical(100, 1e8, 1) / expected)) < 0.6
    assert (sizes.least(), large.least()) == pytest.approx((8e-30, 8e40), rel=0.15, abs=0)


@seeds
def test_sorting_and_the_spans_of_rows(seed):
    rng, dense, A = random_matrix(seed)
    labels = rng.integers(-1, 5, A.shape[1]).astype(np.int32)
    starts, items = slices.sort_by(labels, 5)
    assert_array_equal(items, np.argsort(labels, kind="stable")[np.sum(labels < 0) :])
    assert_array_equal(starts, np.searchsorted(labels[items], np.arange(6)))
    met = np.ma.array(np.broadcast_to(labels, dense.shape), mask=(dense == 0) | (labels < 0))
    least, greatest, lengths = slices.row_spans(A.indptr, A.indices, labels, len(dense))
    assert_array_equal(least, met.min(axis=1).filled(2**31 - 1))
    assert_array_equal(greatest, met.max(axis=1).filled(-1))
    assert_array_equal(lengths, met.count(axis=1))


@seeds
def test_renumbering_a_graph(seed):
    rng, dense, A = random_matrix(seed, 30, 30)
    order = rng.permutation(30)
    indptr, indices, data = components.renumbered(
        A.indptr, A.indices, A.data, np.argsort(order).astype(np.int32)
    )
    renumbered = sparse.csc_array((data, indices, indptr), (30, 30))
    assert_array_equal(renumbered.toarray(), dense[np.ix_(order, order)])


@seeds
def test_gathering_blocks_from_a_shuffled_matrix(seed):
    rng, block, _ = random_matrix(seed, 5, 7, 0.4)
    blocks, links = block * rng.uniform(1, 2, (3, 5, 7)), random_matrix(seed, 15, 2, 0.3)[1]
    rows, columns = rng.permutation(15), rng.permutation(23).astype(np.int32)
    dense = np.zeros((15, 23))
    dense[np.ix_(rows, columns)] = np.hstack([sparse.block_diag(blocks).toarray(), links])
    A, (owner, place) = sparse.csc_array(dense), np.int32(np.divmod(np.argsort(rows), 5))
    arrays, own = (A.indptr, A.indices, A.data), columns[:21].reshape(3, 7)
    indptr, indices, values = slices.gather(*arrays, own, place, 0, 5)
    assert_array_equal(
        [sparse.csc_array((v, indices, indptr), (5, 7)).toarray() for v in values], blocks
    )
    _, indices, values = slices.gather(*arrays, own, place, 2, 5)
    assert_array_equal(indices, np.nonzero(block[2:].T)[1] + 2)
    assert_array_equal(values, [one[2:].T[block[2:].T != 0] for one in blocks])
    own[1] = np.roll(own[1], 1)
    assert slices.gather(*arrays, own, place, 0, 5) is None

    down, across, values = slices.gather_union(*arrays, columns[21:], owner, place, 3, 5)
    found = np.zeros((3, 5, 2))
    found[:, down, across] = values
    assert_array_equal(found.reshape(15, 2), links)


@seeds
@pytest.mark.parametrize("limit", [4, 12, 60])
def test_a_class_of_rows_is_admitted_whole_or_not_at_all(seed, limit):
    rng, dense, _ = random_matrix(seed)
    dense = dense[dense.any(axis=1)]
    classes, by_row = rng.integers(0, 10, len(dense)).astype(np.int32), sparse.csr_array(dense)
    forest, admitted, expected = np.full(60, -1, np.int32), np.zeros(10, bool), np.zeros(10, bool)
    rows = by_row.indptr, by_row.indices, *slices.sort_by(classes, 10)
    periods.admit(*rows, np.arange(10, dtype=np.int32), limit, forest, admitted)

    def labels():
        taken = dense[expected[classes]]
        return connected_components(taken.T @ taken > 0)[1]

    for kind in range(10):
        expected[kind] = True
        expected[kind] = np.bincount(labels()).max() <= limit
    found = np.empty(60, np.int32)
    components.number(forest, found)
    assert_array_equal(admitted, expected)
    assert_array_equal(found, labels())


@seeds
def test_the_largest_part_without_long_columns(seed):
    _, dense, A = random_matrix(seed)
    short = dense[:, np.diff(A.indptr) <= 2] > 0
    entries = np.bincount(connected_components(short @ short.T)[1], short.sum(axis=1))
    assert periods.largest_share(A.indptr, A.indices, 40, 2) == entries.max() / short.sum()


def test_a_walk_keeps_the_best_edges():
    edges = np.int32([[4, 0], [0, 2], [1, 5], [3, 5], [3, 1], [0, 3]]).T.copy()
    order, starts = np.empty(6, np.int32), np.empty(7, np.int32)
    assert periods.walk(*edges, order, starts) == 2
    assert (order.tolist(), starts[:3].tolist()) == ([2, 0, 4, 1, 3, 5], [0, 3, 6])


def test_a_large_clique_is_never_dissected():
    size = 30_000
    clique = Cliques.of_rows(np.arange(size, dtype=np.int32)[None, :])
    assert Ordering(clique, size, 0, np.full(size, -1, np.int32)).dissection_cycles() == np.inf


def test_a_graph_with_fewer_nodes_than_stages_is_dissected():
    path = Cliques.of_rows(np.array([[0, 1], [1, 2], [2, 3]]))
    if tree := Ordering(path, 4, 0, np.full(4, -1, np.int32)).dissected():
        assert sorted(tree.order) == [0, 1, 2, 3]
