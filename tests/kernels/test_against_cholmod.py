"""The factor and its orders, with CHOLMOD as an independent oracle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sksparse import cholmod
from support.newton_systems import (
    REGULARIZATION,
    at_random_point,
    block_matrices,
    factors,
    newton_solver,
    sweep,
)

from blockip._kernels.lanes import codes
from blockip.kkt.symbolic import dissection
from blockip.kkt.symbolic.cliques import Cliques
from blockip.kkt.symbolic.ordering import Ordering


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("name", ["both", "banded", "wide", "top"])
def test_the_factors_are_cholmods(name):
    twin, at = at_random_point(newton_solver(name, method="direct"))
    sweep(twin.system, codes.THETA | codes.FACTOR)
    for batch, block, matrix in block_matrices(twin, at, REGULARIZATION):
        oracle = cholmod.cholesky(sparse.csc_matrix(matrix), 0, "simplicial", "natural")
        (L, pivots), (expected, D) = factors(batch, block), oracle.L_D()
        assert_allclose(L, expected.toarray(), atol=1e-8)
        assert_allclose(pivots, D.diagonal(), rtol=1e-8)


def mesh(*sides):
    """The edges of a box of nodes, their ordering, and a definite matrix with that pattern."""
    nodes = np.arange(np.prod(sides)).reshape(sides)
    along = (np.moveaxis(nodes, axis, 0) for axis in range(len(sides)))
    edges = Cliques.of_rows(np.vstack([np.c_[n[1:].ravel(), n[:-1].ravel()] for n in along]))
    holds = sparse.csr_array((np.ones(edges.members.size), edges.members, edges.start))
    matrix = sparse.csc_matrix(holds.T @ holds + sparse.eye_array(nodes.size))
    return Ordering(edges, nodes.size, 0, np.full(nodes.size, -1, np.int32)), matrix


def column_lengths(matrix, order="natural"):
    return np.diff(cholmod.cholesky(matrix, 0, "simplicial", order).L().indptr) - 1


@pytest.mark.parametrize("sides", [(60, 50), (14, 13, 12)])
def test_the_orders_count_as_in_cholmod_and_fill_about_as_little(sides):
    ordering, matrix = mesh(*sides)
    for tree, theirs in ((ordering.greedy(), "amd"), (ordering.dissected(), "nesdis")):
        assert_array_equal(tree.own, column_lengths(matrix[tree.order][:, tree.order]))
        assert tree.entries < 1.15 * column_lengths(matrix, theirs).sum()


def test_cholmod_dissects_where_pymetis_is_missing(monkeypatch):
    ordering, _ = mesh(16, 16, 16)
    monkeypatch.setattr(dissection, "find_spec", lambda name: name == "sksparse")
    assert ordering.dissected().products < ordering.greedy().products
    monkeypatch.setattr(dissection, "find_spec", lambda name: None)
    assert ordering.dissected() is None
