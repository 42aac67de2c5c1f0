"""Every stage of a sweep against its NumPy twin, on every instruction set and thread count."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.newton_systems import (
    REGULARIZATION,
    SHAPES,
    at_random_point,
    block_matrices,
    factors,
    newton_solver,
    sweep,
)
from support.twin import SIGNS, State, Twin

from blockip._kernels.lanes import codes
from blockip._kernels.lanes.sweep import OPENMP
from blockip.kkt.newton import Aim, Tolerance
from blockip.kkt.regularization import Regularization

COUPLED = [name for name in SHAPES if name != "alone"]
#: Between them, every kind of column, row and border, with shared data and without.
GENERAL = ["columns", "both", "sliced"]
TOPS = [name for name in SHAPES if "top" in name]
PREDICT = Aim(codes.PREDICT, centre=0.3)
TIGHT = Tolerance(1e-12, 1e-12)


def close(found, expected):
    assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def assert_totals(totals, **expected):
    found = {name: totals[getattr(codes, name)] for name in expected}
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.fixture
def solver(instruction_set, threads):
    def build(name, method="direct"):
        newton = newton_solver(name, method=method, splitting="none", threads=threads)
        last = newton.system.blocks[-1]
        alone = last.form.family.count == 1 and instruction_set == "baseline"
        assert last.kernels.name == ("scalar" if alone else instruction_set)
        assert newton.system.threads == (threads if OPENMP else 1)
        return newton

    return build


@pytest.mark.parametrize("name", GENERAL)
def test_residuals_and_their_totals(solver, name):
    newton = solver(name)
    twin, at = at_random_point(newton)
    move = twin.move(newton.solve(PREDICT, TIGHT).buffer)
    totals, (primal, dual) = sweep(twin.system, codes.RESIDUALS), twin.residuals(at)
    close(twin.read_rows(lambda batch: batch.residual), primal)
    close(twin.read_columns(lambda batch: batch.dual_residual), dual)

    w, Y = twin.weight, twin.row_weight * at.y
    row_terms = 1 + abs(twin.A) @ abs(at.x)
    terms = 1 + abs(twin.c) + abs(twin.H) @ abs(at.x) + abs(twin.adjoint) @ abs(at.y)
    outside = -at.slack_residual / (1 + abs(at.x))
    lag = (at.slack_residual * at.z).sum(axis=0)
    assert_totals(
        totals,
        OBJECTIVE=w @ ((twin.c + twin.H @ at.x / 2) * at.x),
        PRODUCTS=(w * at.s * at.z).sum(),
        GAP_SIGNED=w @ (lag + at.x * dual) - Y @ primal,
        GAP_SLIP=w @ (abs(lag) + abs(at.x * dual)) + abs(Y) @ abs(primal),
        X_MOVE_SUM=w @ abs(at.x * move.x),
        Y_MOVE_SUM=abs(Y) @ abs(move.y),
        X_MOVE=(abs(move.x) / terms).max(),
        Y_MOVE=(abs(move.y) / row_terms).max(),
        PRIMAL=max((abs(primal) / row_terms).max(), outside.max()),
        DUAL=(abs(dual) / terms).max(),
        LARGEST_X=abs(at.x).max(),
        LARGEST_Y=abs(at.y).max(),
    )


@pytest.mark.parametrize("name", [*GENERAL, "alone", "stored", "dense", "banded", "wide", *TOPS])
def test_theta_and_the_factors(solver, name):
    twin, at = at_random_point(solver(name))
    sweep(twin.system, codes.THETA | codes.FACTOR)
    close(twin.read_columns(lambda batch: batch.theta), twin.theta(at, REGULARIZATION))
    for batch, block, matrix in block_matrices(twin, at, REGULARIZATION):
        L, pivots = factors(batch, block)
        close(L * pivots @ L.T, matrix)


@pytest.mark.parametrize("name", COUPLED)
def test_the_schur_sum(solver, name):
    twin, at = at_random_point(solver(name))
    system, expected = twin.system, twin.border_matrix(at, REGULARIZATION)[1]
    i, j = np.indices(expected.shape, np.int32).reshape(2, -1)
    places = system.border.form.factor.panels.slots(i, j).reshape(expected.shape)
    # Nothing may be left over from one sweep to the next, and they run in both directions.
    for single in (False, True, True, False):
        system.sweep_blocks(
            codes.THETA | codes.FACTOR | codes.SCHUR, system.point.y0, single=single
        )
        error = system.schur[places] - expected
        assert abs(error).max() < (1e-5 if single else 1e-11) * abs(expected).max()


@pytest.mark.usefixtures("instruction_set")
def test_the_shapes_take_the_paths_that_they_are_named_for():
    def first_batch(name):
        return newton_solver(name, method="direct").system.blocks[0]

    for batch in map(first_batch, TOPS):
        assert batch.lanes == 1 or batch.form.factor.top.panels.tallest > 24
    assert first_batch("top").schur.stacks
    assert first_batch("wide").form.factor.panels.tallest > 100
    assert first_batch("columns").A.own.ndim == 1
    assert first_batch("sliced").A.varying.size
    assert first_batch("sliced").schur.lane_places.size
    assert first_batch("columns").schur.front_places.size
    assert first_batch("kept").form.eliminated < first_batch("kept").form.columns
    assert first_batch("stored").form.factor.stores_outer
    assert not first_batch("both").form.factor.stores_outer
    reused = first_batch("banded").form.factor.panels
    assert np.unique(reused.field("values")).size < reused.count
    assert first_batch("dense").form.factor.panels.widest > 32
    assert {stack.sign for stack in first_batch("panels").schur.stacks.table} == {-1}
    assert {stack.sign for stack in first_batch("links").schur.stacks.table} == {-1, 1}


@pytest.mark.parametrize("name", ["columns", "rows", "both", "stored"])
def test_the_product_with_the_border_and_its_diagonal(solver, name):
    twin, at = at_random_point(solver(name, "pcg"))
    system, (whole, blocks) = twin.system, twin.border_matrix(at, REGULARIZATION)
    system.sweep_blocks(codes.THETA | codes.FACTOR, system.point.y0)
    system.sweep_border(codes.THETA)
    vector = np.random.default_rng(1).normal(size=len(whole)) * (abs(whole.diagonal()) < 1e30)
    system.dy0[0][:] = vector
    system.sweep_blocks(codes.MULTIPLY, system.dy0[0])
    system.sweep_border(codes.MULTIPLY_OWN, source=0, target=1)
    close(system.dy0[1], whole @ vector)

    # With linking rows alone, E is the preconditioner and Z is never formed.
    exact, found = name != "rows", np.zeros(len(whole))
    system.sweep_blocks(codes.FACTOR | codes.DIAGONAL, system.point.y0)
    for batch in system.blocks:
        found[batch.schur.outer_map] += batch.diagonal.sum(axis=(0, 2))
    if exact:
        close(found, blocks.diagonal())
    else:
        theta = twin.theta(at, REGULARIZATION) / twin.weight
        theta[twin.columns[0]] = 0
        close(found, twin.A[twin.nodes(0) - twin.n] ** 2 @ theta)


@pytest.mark.parametrize("name", [*GENERAL, "stored", "dense", *TOPS])
@pytest.mark.parametrize("removed", [1.0, 0.4])
def test_directions_of_every_recipe_and_their_ratio_tests(solver, name, removed):
    newton, source = solver(name), None
    twin, at = at_random_point(newton)
    correct = Aim(codes.CORRECT, centre=0.2, follow=0.4, high=0.3)
    center = Aim(codes.CENTER, primal=0.6, dual=0.4, low=0.3, high=1.1)
    follow, found = removed - 1, None
    for rhs in (PREDICT._replace(follow=follow), Aim(codes.AFFINE, follow=follow), correct, center):
        rhs = rhs._replace(removed=removed)
        slope = newton.gap_slope(rhs, TIGHT, found) if rhs.mode != codes.AFFINE else None
        found = newton.solve(rhs, TIGHT, found)
        source = twin.direction(at, REGULARIZATION, rhs, source)
        assert found.error < 1e4
        if slope is not None:
            close(slope, twin.gap_slope(at, source))
        ds, dz, present = twin.slack_moves(at, source), source.z, twin.present
        if rhs.mode == codes.AFFINE:
            close(twin.move(found.buffer).z, ds * dz)
        else:
            for ours, theirs in zip(twin.move(found.buffer)[:3], source[:3], strict=True):
                close(ours, theirs)
        close(1 / found.primal_limit, (-ds / at.s).max())
        close(1 / found.dual_limit, (-dz[present] / at.z[present]).max())
        close(
            (found.s_dz, found.z_ds, found.ds_dz),
            [(twin.weight * p).sum() for p in (at.s * dz, at.z * ds, ds * dz)],
        )


@pytest.mark.parametrize("name", GENERAL)
def test_the_error_of_an_inexact_direction_and_its_refinement(solver, name):
    newton = solver(name)
    twin, at = at_random_point(newton)
    newton.update(REGULARIZATION._replace(relative=1e-6))  # factors of a slightly wrong matrix
    found = newton.solve(PREDICT, Tolerance(1.0, 1.0))
    move, exact = twin.move(0), twin.direction(at, REGULARIZATION, PREDICT)

    wrong = np.append(exact.x - move.x, twin.row_weight * (exact.y - move.y))
    wrong[: twin.n][twin.fixed] = 0
    error = twin.augmented(at, REGULARIZATION) @ wrong
    error[: twin.n][twin.fixed] = 0
    close(twin.read_rows(lambda batch: batch.error) * 1e3, error[twin.n :] * 1e3)
    summed = abs(error) @ abs(np.append(at.x, twin.row_weight * at.y))
    totals = twin.system.totals()
    assert totals[codes.ERROR_SUM] == pytest.approx(summed, rel=1e-4)
    assert totals[codes.ERROR] >= 0.999 * max(abs(error[twin.n :]) / (1 + abs(twin.A) @ abs(at.x)))

    tight = Tolerance(found.error / 1e3, found.error / 1e3)
    found = newton.solve(PREDICT, tight)
    assert found.error == pytest.approx(1e3)
    found = newton.refined(found, tight)
    for ours, theirs in zip(twin.move(found.buffer), exact, strict=True):
        assert_allclose(ours, theirs, atol=1e-7)
    assert found.error < 1


@pytest.mark.parametrize("bold", [False, True], ids=["inside", "bold"])
@pytest.mark.parametrize("name", GENERAL)
def test_a_step_into_the_other_buffer(solver, name, bold):
    """The blocks step within their residuals' stage, and the border before it."""
    newton = solver(name)
    twin, at = at_random_point(newton)
    system, found = twin.system, newton.solve(PREDICT, TIGHT)
    share, kept, bounce = (3.0, 0.2, 0.3) if bold else (0.9, 0.0, 0.0)
    move, primal, dual = twin.move(0), share * found.primal_limit, share * found.dual_limit
    step = {"source": 0, "primal": primal, "dual": dual, "kept": kept, "bounce": bounce}
    system.sweep_border(codes.STEP, 1, **step)
    system.sweep_blocks(codes.STEP | codes.RESIDUALS, system.point.border.y[1].ravel(), 1, **step)
    close(twin.state().x, at.x)
    system.point.current = 1
    system.sweep_border(codes.RESIDUALS)

    def held_back(value, change):
        return np.max([value + change, kept * value, -bounce * (value + change)], axis=0)

    s = held_back(at.s, primal * twin.slack_moves(at, move))
    x = np.where(twin.simple, s[0], at.x + primal * move.x)
    lag = (twin.distances(x) - s) * twin.present
    expected = State(x, at.y + dual * move.y, held_back(at.z, dual * move.z), s, lag)
    for ours, theirs in zip(twin.state(), expected, strict=True):
        close(ours, theirs)
    close(twin.read_columns(lambda batch: batch.dual_residual), twin.residuals(expected)[1])


@pytest.mark.parametrize("near", [0.0, 0.1])
@pytest.mark.parametrize("name", GENERAL)
def test_settling_on_the_bounds(solver, name, near):
    newton = solver(name)
    twin, at = at_random_point(newton)
    newton.solve(PREDICT, TIGHT)
    newton.solve_into(Aim(codes.SETTLE, primal=near), TIGHT, 1, 1)

    lower = at.z[0] / at.s[0] > at.z[1] / at.s[1]
    tends = np.where(lower, at.s[0] < at.z[0], at.s[1] < at.z[1])
    place = np.where(tends, np.where(lower, *twin.bounds), at.x)
    pull = twin.weight * (at.x - place) / np.maximum(twin.theta(at, REGULARIZATION), 1e-40)
    rhs = np.append(pull, twin.residuals(at)[0])
    value = at.x + np.linalg.solve(twin.augmented(at, REGULARIZATION), rhs)[: twin.n]
    snapped = tends & (abs(value - place) < near)
    assert snapped.any() == (near > 0)
    close(twin.move(1).x, np.where(snapped, place, value))
    assert (twin.move(1).x == place)[snapped].all()


@pytest.mark.parametrize("interior", [False, True])
def test_the_least_squares_start_and_its_shift(solver, interior):
    newton, regularization = solver("both"), Regularization(1.0, 0.02)
    twin = Twin(newton.system)
    nearest_zero = np.clip(0.0, *twin.bounds)
    twin.load(twin.state()._replace(x=nearest_zero, s=np.ones((2, twin.n))))
    origin = twin.state()
    sweep(twin.system, codes.RESIDUALS)
    newton.update(regularization)
    newton.solve_into(Aim(codes.START_PRIMAL), TIGHT, 0, 0)
    newton.solve_into(Aim(codes.START_DUAL), TIGHT, 1, 1)
    totals = sweep(twin.system, codes.PLACE)

    primal, dual = twin.residuals(origin)
    sides = np.array([np.append(0 * dual, primal), np.append(twin.weight * dual, 0 * primal)])
    K = twin.augmented(origin._replace(s=np.ones((2, twin.n))), regularization)
    nearest, cheapest = np.linalg.solve(K, sides.T).T
    x, cost = origin.x + nearest[: twin.n], -cheapest[: twin.n] * (twin.H.diagonal() + 1)
    s, z = twin.distances(x), SIGNS * cost * twin.present
    z = np.where(twin.present.all(axis=0), np.maximum(z, 0), z)
    close(twin.state().x, x)
    close(twin.state().y, cheapest[twin.n :] / twin.row_weight)
    w = twin.weight * twin.present
    sums = {"SLACKS": w * abs(s), "MULTIPLIERS": w * abs(z), "PAIRS": w, "NEAR_PAIRS": w}
    assert_totals(totals, **{name: terms.sum() for name, terms in sums.items()})

    sweep(twin.system, codes.SHIFT, primal=0.4, dual=0.7, interior=interior)
    at = twin.state()
    close(at.z, (abs(z) + 0.7) * twin.present)
    close(at.slack_residual, (twin.distances(at.x) - at.s) * twin.present)
    assert at.s.min() > 0
    if interior:
        close(at.slack_residual, 0)
    else:
        close(at.s[twin.present], (np.maximum(s, -s / 2) + 0.4)[twin.present])
