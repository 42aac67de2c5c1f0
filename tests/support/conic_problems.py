"""Seeded conic problems with a planted optimum or certificate, and checks in plain NumPy."""

import numpy as np
from scipy.sparse import eye_array, hstack

import blockip
from blockip.cones import Exponential, Power, RotatedSecondOrder, SecondOrder


def violation(cone, values, dual=False):
    """How far each row of values is outside its cone, in a member that can mend that."""
    v = np.atleast_2d(values)
    if isinstance(cone, RotatedSecondOrder):
        v = np.c_[(v[:, 0] + v[:, 1]) / 2**0.5, (v[:, 0] - v[:, 1]) / 2**0.5, v[:, 2:]]
    if isinstance(cone, SecondOrder | RotatedSecondOrder):
        return np.maximum(np.linalg.norm(v[:, 1:], axis=1) - v[:, 0], 0.0)
    # The least of these moves along an interior direction that ends inside.
    moves = np.append(0.0, np.logspace(-14, 8, 89))[:, None]
    a, b, c = v.T
    with np.errstate(all="ignore"):
        if isinstance(cone, Power):
            p, q = cone.alpha, 1 - cone.alpha
            mean = ((a + moves) / p**dual) ** p * ((b + moves) / q**dual) ** q
            inside = mean >= np.abs(c)
        else:
            a, b, c = a + moves, b + moves, c - moves
            inside = (
                (c < 0) & (a >= -c * np.exp(b / c - 1))
                if dual
                else (b > 0) & (a >= b * np.exp(c / b))
            )
    return np.where(inside, moves, np.inf).min(axis=0)


def worst(cones, x, dual=False):
    return max((violation(cone, x[cone.columns], dual).max() for cone in cones), default=0.0)


def boundary_pair(cone, rng):
    """A point on the boundary, a dual at right angles to it, and an interior direction of both."""
    if isinstance(cone, Exponential):
        r = rng.normal()
        return np.array([np.exp(r), 1, r]), np.array([np.exp(-r), r - 1, -1]), np.array([1, 1, -1])
    if isinstance(cone, Power):
        (a, b), p, sign = rng.lognormal(size=2), cone.alpha[0], rng.choice([-1, 1])
        mean = a**p * b ** (1 - p)
        z = np.array([p * mean / a, (1 - p) * mean / b, -sign])
        return np.array([a, b, sign * mean]), z, np.array([1, 1, 0])
    tail = rng.normal(size=cone.size - 1)
    head = np.linalg.norm(tail)
    three = np.array([np.r_[head, tail], np.r_[head, -tail], np.eye(cone.size)[0]])
    if isinstance(cone, RotatedSecondOrder):
        three[:, :2] = three[:, :2] @ np.array([[1, 1], [1, -1]]) / 2**0.5
    return three


def random_cones(rng, count, longest=50):
    cones, first = [], 0
    for kind in rng.integers(4, size=count):
        size = 3 if kind > 1 else int(rng.choice([2, 3, 4, 7, 12, longest]))
        columns, first = first + rng.permutation(size), first + size
        kinds = (SecondOrder, RotatedSecondOrder, Exponential)
        cones.append(kinds[kind](columns) if kind < 3 else Power(columns, rng.uniform(0.05, 0.95)))
    return cones, first


def complementary(cones, size, rng):
    """x and z with x'z = 0, an interior direction, and lower bounds of 0 for some other columns."""
    lower = np.where(rng.random(size) < 0.7, 0.0, -np.inf)
    active = (lower == 0) & (rng.random(size) < 0.5)
    x, z, inward = (
        rng.lognormal(size=size) * ~active,
        rng.lognormal(size=size) * active,
        1.0 * (lower == 0),
    )
    for cone in cones:
        at, (primal, dual, inner) = cone.columns[0], boundary_pair(cone, rng)
        where = rng.choice(["boundary", "inside", "apex"], p=[0.6, 0.2, 0.2])
        x[at] = rng.lognormal() * (primal + inner * (where == "inside")) * (where != "apex")
        z[at] = rng.lognormal() * (dual + inner * (where == "apex")) * (where != "inside")
        lower[at], inward[at] = -np.inf, inner
    return x, z, inward, lower


def planted(seed):
    """A problem, its status, and its optimal objective if it has one."""
    rng = np.random.default_rng(seed)
    status = rng.choice(["optimal", "infeasible", "unbounded"], p=[0.6, 0.2, 0.2])
    cones, coned = random_cones(rng, rng.integers(1, 7))
    n = coned + int(rng.integers(0, 12))
    x, z, inward, lower = complementary(cones, n, rng)
    m = int(rng.integers(1, max(2, 3 * n // 4)))
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.uniform(0.2, 1))
    y, ranged = rng.normal(size=m), rng.random(m) < 0.3
    y[ranged] = np.abs(y[ranged])
    Q, objective = None, np.nan
    if status == "optimal":
        if inward.any():  # x + inward is strictly feasible
            A -= np.outer(A @ inward, inward) / (inward @ inward)
        slack = ranged * (rng.random(m) < 0.5)
        y[slack] = 0.0
        b, c = A @ x - slack, A.T @ y + z
        objective = c @ x
        if rng.random() < 0.3:
            root = rng.normal(size=(3, n)) * (rng.random((3, n)) < 0.4)
            Q = root.T @ root
            c, objective = c - Q @ x, objective - x @ Q @ x / 2
    elif status == "infeasible":
        proof = z + rng.choice([0.01, 1]) * inward
        A -= np.outer(y, A.T @ y + proof) / (y @ y)
        b, c = rng.normal(size=m), A.T @ (y * rng.random(m)) + inward
        b += y * (1 - b @ y) / (y @ y)
    else:
        ray = x + rng.choice([0.01, 1]) * inward
        A -= np.outer(A @ ray, ray) / (ray @ ray)
        b, c = A @ (x + inward), rng.normal(size=n)
        c -= ray * (1 + c @ ray) / (ray @ ray)
    A[np.abs(A) < 1e-14] = 0.0
    units, sign = 10.0 ** rng.uniform(-2, 2, m), rng.choice([-1, 1])
    problem = blockip.Problem(
        sign * c,
        units[:, None] * A,
        units * b,
        np.where(ranged, np.inf, units * b),
        lower,
        Q=None if Q is None else sign * Q,
        cones=cones,
        sense="min" if sign > 0 else "max",
    )
    return problem, status, sign * objective


def planted_scenarios(seed, count, longest=50):
    """A two-stage problem with cones in both stages, and its optimal objective."""
    rng = np.random.default_rng(seed)
    (first, n0), (later, n) = random_cones(rng, 2, longest), random_cones(rng, 4, longest)
    n0, n = n0 + 2, n + 3
    x0, z0, inward0, lower0 = complementary(first, n0, rng)
    m, weights = n // 2, rng.dirichlet(np.full(count, 5.0))
    points = [complementary(later, n, rng) for _ in range(count)]
    x, z, inward, lower = (np.array(field) for field in zip(*points, strict=True))
    W, T, y = rng.normal(size=(m, n)), rng.normal(size=(m, n0)), rng.normal(size=(count, m))
    W -= np.outer(W @ inward[0] + T @ inward0, inward[0]) / (inward[0] @ inward[0])
    b, c, c0 = x @ W.T + T @ x0, y @ W + z, weights @ y @ T + z0
    problem = blockip.TwoStageProblem(
        blockip.Problem(c0, lower=lower0, cones=first),
        blockip.Scenarios(c, T, W, b, b, lower, cones=later, probabilities=weights),
    )
    return problem, c0 @ x0 + weights @ (c * x).sum(axis=1)


def least_squares(rows):
    """A long cone with a member in every block."""
    rng = np.random.default_rng(0)
    X, b = rng.normal(size=(rows, 10)), rng.normal(size=rows)
    A = hstack([-2 * eye_array(rows, rows + 1, k=1), X])
    cones = [SecondOrder(np.arange(1 + rows))]
    problem = blockip.Problem(np.arange(11 + rows) == 0, A, b, b, -np.inf, cones=cones)
    return problem, np.sqrt(np.linalg.lstsq(X, b, rcond=None)[1][0]) / 2


def check_optimum(problem, result, tol=1e-6):
    """The optimality conditions, for columns that have a cone or a lower bound but not both."""
    p = problem.extensive_form()
    x, y, z = result.x, p.sign * result.row_duals, p.sign * result.bound_duals
    gradient = p.sign * (p.c + (0 if p.Q is None else p.Q @ x))
    rows, sizes = p.A @ x, 1 + abs(p.A) @ np.abs(x)
    assert (np.maximum(p.row_lower - rows, rows - p.row_upper) <= tol * sizes).all()
    assert (x >= p.lower).all()
    assert worst(p.cones, x) <= tol * (1 + np.abs(x).max())
    assert worst(p.cones, z, dual=True) <= tol * (1 + np.abs(z).max())
    assert np.abs(gradient - p.A.T @ y - z).max() <= tol * (1 + (abs(p.A).T @ np.abs(y)).max())
    assert abs(x @ z) + abs(y @ (rows - p.row_lower)) <= tol * (1 + abs(result.objective))


def check_certificate(p, result, tol=1e-9):
    """For the problems of `planted`."""
    proof, coned = result.certificate, np.concatenate([c.columns.ravel() for c in p.cones])
    ranged, bounded = p.row_upper == np.inf, p.lower == 0
    if result.status == "unbounded":
        image, allowed = p.A @ proof, tol * (abs(p.A) @ np.abs(proof)).max()
        assert p.sign * p.c @ proof < 0
        assert worst(p.cones, proof) <= tol
        assert (proof[bounded] >= 0).all()
        assert (np.where(ranged, -image, np.abs(image)) <= allowed).all()
        return
    z, allowed = -p.A.T @ proof, tol * (abs(p.A).T @ np.abs(proof)).max()
    assert proof @ p.row_lower > 0
    assert (proof[ranged] >= 0).all()
    assert worst(p.cones, z, dual=True) <= allowed
    assert (np.delete(np.where(bounded, -z, np.abs(z)), coned) <= allowed).all()
    np.testing.assert_allclose(result.bound_duals[coned], z[coned], atol=allowed)
