"""The solves with E for a chain and a star, against dense ones."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from blockip._kernels.lanes import copies


def dense_solve(ties, theta, shift, right):
    """One variable at a time, with E = L theta L' + shift."""
    E = np.einsum("ik,kv,jk->vij", ties, theta, ties) + shift * np.eye(len(ties))
    return np.linalg.solve(E, right.T[:, :, None])[:, :, 0].T


def chain_solve(theta, shift, right):
    inverse, solution = np.empty_like(right), right.copy()
    copies.chain_factor(theta, shift, inverse)
    copies.chain_forward(theta, inverse, solution)
    solution[-1] *= inverse[-1]
    copies.chain_backward(theta, inverse, solution)
    return solution


@pytest.fixture(params=[(2, 1), (3, 8), (40, 13)], ids=str)
def data(request):
    (count, size), rng = request.param, np.random.default_rng(0)
    return 10 ** rng.uniform(-2, 2, (count, size)), rng.normal(size=(count - 1, size))


@pytest.mark.parametrize("shift", [0.0, 0.3])
def test_the_shifted_tridiagonal_solve(data, shift):
    theta, right = data
    ties = -np.diff(np.eye(len(theta)), axis=0)
    assert_allclose(chain_solve(theta, shift, right), dense_solve(ties, theta, shift, right), 1e-8)


def test_neighbours_of_very_different_sizes_do_not_cancel():
    theta = np.array([[1e-12], [1e12], [1e-12]])
    small, large = Fraction(1e-12), Fraction(1e12)
    determinant = (small + large) ** 2 - large**2
    expected = [float((small + large) / determinant), float(large / determinant)]
    assert_allclose(chain_solve(theta, 0.0, np.array([[1.0], [0.0]]))[:, 0], expected, 1e-14)


def test_the_star_solve(data):
    theta, right = data
    inverse, solution = 1 / theta[1:], right.copy()
    centre = 1 / (1 / theta).sum(axis=0)
    copies.star_solve(inverse, centre, solution, np.empty_like(centre))
    ties = np.hstack([np.ones((len(right), 1)), -np.eye(len(right))])
    assert_allclose(solution, dense_solve(ties, theta, 0.0, right), 1e-8)
