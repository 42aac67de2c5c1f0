"""Each preconditioner is the matrix that it claims to be, and the series does its job."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.newton_systems import REGULARIZATION, at_random_point, newton_solver

from blockip._kernels.lanes import codes
from blockip.kkt.newton import Aim, Tolerance

#: The shapes and splittings whose preconditioner is E itself, given a term of the series.
WITH_E = [("bundles", "none"), ("rows", "none"), ("columns", "chain"), ("columns", "star")]


def after_a_solve(name, splitting, terms=0):
    newton = newton_solver(name, method="pcg", splitting=splitting, power_series_terms=terms)
    twin, at = at_random_point(newton)
    newton.effort = newton.solve(Aim(codes.PREDICT), Tolerance(1e-10, 1e-8)).effort
    return newton, twin, at


def as_matrix(newton):
    units = np.eye(newton.system.border.form.nodes)
    return np.linalg.inv([newton.preconditioner.apply(unit) for unit in units])


def dense_E(twin, theta):
    links = twin.A[twin.nodes(0) - twin.n]
    return links * theta @ links.T + REGULARIZATION.dual * np.eye(len(links))


@pytest.mark.parametrize(("name", "splitting"), WITH_E)
def test_E(name, splitting):
    newton, twin, at = after_a_solve(name, splitting, terms=1)
    expected = dense_E(twin, twin.theta(at, REGULARIZATION) / twin.weight)
    assert_allclose(as_matrix(newton), expected, atol=1e-8)


@pytest.mark.parametrize("splitting", ["chain", "star"])
def test_the_corrected_E_knows_that_rows_hold_a_copy_in_place(splitting):
    newton, twin, at = after_a_solve("columns", splitting)
    inside = np.delete(np.arange(twin.n + twin.m), twin.nodes(0))
    K = twin.augmented(at, REGULARIZATION)[np.ix_(inside, inside)]
    expected = dense_E(twin, -np.linalg.inv(K).diagonal()[: twin.n])
    assert_allclose(as_matrix(newton), expected, atol=1e-8)


def test_unsplit_pcg_has_the_diagonal_of_the_whole_matrix():
    newton, twin, at = after_a_solve("columns", "none")
    whole = twin.border_matrix(at, REGULARIZATION)[0]
    assert_allclose(as_matrix(newton).diagonal(), whole.diagonal(), rtol=1e-8)


@pytest.mark.parametrize("terms", [1, 2])
@pytest.mark.parametrize(("name", "splitting"), WITH_E)
def test_the_radius_estimate_against_the_true_radius(name, splitting, terms):
    newton, twin, at = after_a_solve(name, splitting, terms)
    E = dense_E(twin, twin.theta(at, REGULARIZATION) / twin.weight)
    S = twin.border_matrix(at, REGULARIZATION)[0]
    radius = abs(np.linalg.eigvals(np.linalg.solve(E, E - S))).max()
    assert 0.1 < radius < 1
    assert newton.effort.spectral_radius == pytest.approx(radius, abs=0.01)


@pytest.mark.parametrize("splitting", ["chain", "star"])
def test_more_terms_take_fewer_steps(splitting):
    solvers = [after_a_solve("columns", splitting, terms)[0] for terms in (1, 4, 15)]
    few, more, many = (newton.effort.pcg_iterations for newton in solvers)
    assert few > more > many
