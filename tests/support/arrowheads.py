"""Small random arrowheads full of degeneracy, and plain NumPy judges of answers about them."""

from dataclasses import replace

import highspy
import numpy as np
import piqp
from scipy.sparse import csc_array

from blockip import BlockAngularProblem, Problem, Scenarios, TwoStageProblem
from blockip.model.arrowhead import Arrowhead, Family, Layout, Point, distribute
from blockip.model.extensive import assembled
from blockip.model.stack import MatrixStack

INF = np.inf


def layout_of(arrow):
    def runs(sizes):
        ends = np.cumsum(sizes)
        return [slice(int(end - size), int(end)) for end, size in zip(ends, sizes, strict=True)]

    return Layout(
        runs([part.count * part.columns for part in arrow.parts]),
        runs([part.count * part.rows for part in arrow.parts]),
    )


def whole(arrow):
    """The arrowhead as one `Problem`, part after part."""
    return Problem(**assembled(arrow, layout_of(arrow), 1.0), offset=arrow.offset)


def _alone(family, block=0, rows=slice(None)):
    """One block as a `Problem`, with its weight in its costs."""
    one = family.take(slice(block, block + 1))
    Q = one.weight[0] * (one.Q[0].toarray() + np.diag(one.q[0]))
    bounds = (one.row_lower[0, rows], one.row_upper[0, rows], one.lower[0], one.upper[0])
    return {"c": one.weight[0] * one.c[0], "A": one.W[0][rows], "Q": Q if Q.any() else None} | dict(
        zip(("row_lower", "row_upper", "lower", "upper"), bounds, strict=True)
    )


def as_block_angular(arrow):
    """The arrowhead with all its border's rows as linking rows."""
    border = arrow.border
    blocks = [(family, i) for family in arrow.families for i in range(family.count)]
    return BlockAngularProblem(
        [Problem(**_alone(*block)) for block in blocks],
        [family.L[i] for family, i in blocks],
        border.row_lower[0],
        border.row_upper[0],
        shared=Problem(**_alone(border, rows=slice(0)), offset=arrow.offset),
        T=[family.T[i] for family, i in blocks],
        L0=border.W[0],
    )


def as_two_stage(arrow):
    """An arrowhead of one family and no linking rows. Its weights become probabilities."""
    (f,) = arrow.families
    total = f.weight.sum()
    q = np.broadcast_to(f.q, (f.count, f.columns))
    Q = [total * (f.Q[i].toarray() + np.diag(q[i])) for i in range(f.count)] if q.any() else None
    fields = (total * f.c, f.T, f.W, f.row_lower, f.row_upper, f.lower, f.upper)
    scenarios = Scenarios(*fields, Q=Q, probabilities=f.weight / total)
    return TwoStageProblem(Problem(**_alone(arrow.border), offset=arrow.offset), scenarios)


def flat(parts):
    return np.concatenate([part.ravel() for part in parts])


def by_columns(arrow, x):
    return distribute(np.asarray(x, float), layout_of(arrow).columns, arrow)


def by_rows(arrow, y):
    return distribute(np.asarray(y, float), layout_of(arrow).rows, arrow)


def _stack(rng, rows, columns, count, density):
    """Small whole numbers, so that ties are exact; some rows repeat others."""
    pattern = rng.random((rows, columns)) < density
    values = rng.choice([-2.0, -1.0, 1.0, 1.0, 2.0, 3.0], (rows, columns)) * pattern
    values = values * np.ones((count if rng.random() < 0.3 else 1, 1, 1))
    if len(values) > 1:
        values *= rng.choice([1, 1, 1, 1, 1, 1, 2, 2, 0, -1], values.shape)
    return values


def _sparse(values):
    rows, columns = np.nonzero(values.any(axis=0))
    return MatrixStack.from_entries(values.shape[1:], rows, columns, values[:, rows, columns])


def _around(rng, centre, count):
    """Bounds that hold `centre`, often tightly, and multipliers that their signs allow."""
    size = centre.shape[1]
    gaps = rng.choice([0.0, 0.0, 1.0, 3.0, INF, INF], (2, 1, size))
    if rng.random() < 0.2:
        gaps = np.where(rng.random((2, count, size)) < 0.2, 2.0, gaps)
    lower, upper = centre - gaps[0], centre + gaps[1]
    if rng.random() < 0.5:
        lower, upper = lower.min(axis=0, keepdims=True), upper.max(axis=0, keepdims=True)
    push = rng.choice([0.0, 1.0, 2.0], (2, 1, size))
    return lower, upper, push[0] * (lower > -INF) - push[1] * (upper < INF)


def random_arrowhead(seed, *, quadratic=False, solvable=True, two_stage=False, size=1):
    """Built around a feasible point and feasible duals; unless `solvable`, then disturbed."""
    rng, twins = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    n0, m0 = (int(rng.integers(0, 6 * size)) * (rng.random() < 0.8) for _ in range(2))
    density = rng.choice([0.2, 0.35, 0.6]) / size**0.5
    linking = (rng.random((1, m0, 1)) < 0.5) * (rng.random() < 0.5 and not two_stage)
    shapes = [(1, m0, n0)]
    families = 1 if two_stage else rng.integers(1, 4)
    shapes += [tuple(rng.integers(1, [5, 7 * size, 9 * size])) for _ in range(families)]
    drafts, border_activity = [], np.zeros((1, m0))
    for index, (count, m, n) in enumerate(shapes):
        W = _stack(rng, m, n, count, density)
        T = _stack(rng, m, n0 if index else 0, count, density / 2)
        L = _stack(rng, m0, n, count, density) * linking if index else np.zeros((1, 0, n))
        if m > 1 and rng.random() < 0.4:
            one, other = rng.choice(m, 2, replace=False)
            factor = rng.choice([-2.0, 1.0, 0.5])
            W[:, one], T[:, one] = factor * W[:, other], factor * T[:, other]
        if n > 1 and twins.random() < 0.4:
            one, other = twins.choice(n, 2, replace=False)
            factor = twins.choice([-2.0, 1.0, 0.5])
            W[..., one], L[..., one] = factor * W[..., other], factor * L[..., other]
        x = rng.integers(0, 3, (count if rng.random() < 0.6 else 1, n)).astype(float)
        activity = (W @ x[:, :, None])[:, :, 0]
        if index:
            activity = activity + T @ drafts[0]["x"][0]
            border_activity += np.broadcast_to((L @ x[:, :, None])[:, :, 0], (count, m0)).sum(0)
        drafts.append({"W": W, "T": T, "L": L, "x": x, "activity": activity})
    drafts[0]["activity"] = drafts[0]["activity"] + border_activity

    parts, border_y, linked_cost = [], None, np.zeros((1, n0))
    for index, ((count, m, n), draft) in enumerate(zip(shapes, drafts, strict=True)):
        W, T, L = draft["W"], draft["T"], draft["L"]
        weight = rng.choice([0.25, 0.5, 1.0], count) if index else np.ones(1)
        lower, upper, z = _around(rng, draft["x"], count)
        row_lower, row_upper, y = _around(rng, draft["activity"], count)
        c = z + (y[:, None] @ W)[:, 0]
        if not index:
            border_y = y
        elif L.any():
            c = c + (border_y[:, None] @ L)[:, 0] / weight[:, None]
        if index:
            linked_cost += (weight[:, None] * (y[:, None] @ T)[:, 0]).sum(axis=0)
        q, Q = np.zeros((1, n)), np.zeros((1, n, n))
        if quadratic:
            root = _stack(rng, 2, n, count, density)
            Q = root.transpose(0, 2, 1) @ root * (rng.random() < 0.5)
            q = Q.diagonal(axis1=1, axis2=2) + (rng.random(n) < 0.3)
            Q = Q * (1 - np.eye(n))
        if not solvable:
            c = c + rng.integers(-2, 3, c.shape) * (rng.random(c.shape) < 0.2 / size)
            shift = rng.integers(-3, 4, m) * (rng.random(m) < 0.15 / size)
            row_lower, row_upper = row_lower + shift, row_upper + shift
        matrices = map(_sparse, (W, T, L, Q))
        parts.append(Family(weight, c, q, lower, upper, row_lower, row_upper, *matrices))
    border = replace(parts[0], c=parts[0].c + linked_cost)
    return Arrowhead(border, tuple(parts[1:]), float(rng.integers(-2, 3)))


def rescaled(arrow, seed, decades=4):
    """The same problem with rows and columns scaled by up to ten to the `decades` either way."""
    rng = np.random.default_rng(seed)
    scales = [
        [10 ** rng.uniform(-decades, decades, size) for size in p.W.shape] for p in arrow.parts
    ]

    def matrix(stack, rows, columns):
        return stack.with_values(stack.values * rows[stack.indices] * columns[stack.columns])

    parts = [
        Family(
            p.weight,
            p.c * s,
            p.q * s**2,
            p.lower / s,
            p.upper / s,
            p.row_lower * r,
            p.row_upper * r,
            matrix(p.W, r, s),
            matrix(p.T, r, scales[0][1]),
            matrix(p.L, scales[0][0], s),
            matrix(p.Q, s, s),
        )
        for p, (r, s) in zip(arrow.parts, scales, strict=True)
    ]
    return Arrowhead(parts[0], tuple(parts[1:]), arrow.offset)


def hessian(problem):
    if problem.Q is not None:
        return problem.Q
    at = np.arange(problem.c.size)
    diagonal = np.zeros(at.size) if problem.Q_diagonal is None else problem.Q_diagonal
    return csc_array((diagonal, (at, at)), shape=(at.size, at.size))


def objective(problem, x):
    return problem.c @ x + x @ (hessian(problem) @ x) / 2 + problem.offset


def _simplex(problem, c, A=None, row_bounds=None, bounds=None):
    A = csc_array(problem.A if A is None else A)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_ = c
    lp.col_lower_, lp.col_upper_ = bounds or (problem.lower, problem.upper)
    lp.row_lower_, lp.row_upper_ = row_bounds or (problem.row_lower, problem.row_upper)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    highs = highspy.Highs()
    for option in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
        highs.setOptionValue(*option)
    highs.passModel(lp)
    highs.run()
    return highs


def true_status(problem):
    """The status by HiGHS, from two LPs that are bounded, where its answers are dependable."""
    if not problem.c.size:
        met = (problem.row_lower <= 0).all() and (problem.row_upper >= 0).all()
        return "optimal" if met else "infeasible"
    if _simplex(problem, 0 * problem.c).getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return "infeasible"
    A = np.vstack([problem.A.toarray(), hessian(problem).toarray()])
    rows = [
        np.concatenate([np.where(np.isfinite(bound), 0, bound), np.zeros(problem.c.size)])
        for bound in (problem.row_lower, problem.row_upper)
    ]
    box = [np.where(np.isfinite(b), 0, np.sign(b)) for b in (problem.lower, problem.upper)]
    descent = _simplex(problem, problem.c, A, rows, box).getObjectiveValue()
    return "unbounded" if descent < -1e-7 else "optimal"


def vertex_point(arrow):
    """An optimal `Point` of a linear arrowhead by HiGHS's simplex method."""
    problem = whole(arrow)
    x, y = np.zeros(arrow.columns), np.zeros(arrow.rows)
    if x.size:
        highs = _simplex(problem, problem.c)
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        x, y = highs.getSolution().col_value, highs.getSolution().row_dual
    return Point(by_columns(arrow, x), by_rows(arrow, y))


def interior_point(arrow):
    """An optimal `Point` by PIQP's interior-point method, or None if it finds none."""
    p = whole(arrow)
    x, y = np.zeros(arrow.columns), np.zeros(arrow.rows)
    if x.size:
        equal = p.row_lower == p.row_upper
        other = ~equal & (np.isfinite(p.row_lower) | np.isfinite(p.row_upper))
        A, Q = np.asfortranarray(p.A.toarray()), np.asfortranarray(hessian(p).toarray())
        solver = piqp.DenseSolver()
        solver.settings.eps_abs = solver.settings.eps_rel = 1e-10
        solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = 1e-10
        inequalities = (np.asfortranarray(A[other]), p.row_lower[other], p.row_upper[other])
        equations = (np.asfortranarray(A[equal]), p.row_lower[equal])
        solver.setup(Q, p.c, *equations, *inequalities, p.lower, p.upper)
        if solver.solve() != piqp.PIQP_SOLVED:
            return None
        x, y[equal], y[other] = solver.result.x, -solver.result.y, solver.result.z_l
        y[other] -= solver.result.z_u
    return Point(by_columns(arrow, x), by_rows(arrow, y))


def _pressed(multipliers, lower, upper):
    """The bound that each multiplier presses on, and whether it is finite."""
    bound = np.where(multipliers > 0, lower, upper)
    return np.where(np.isfinite(bound), bound, 0.0), np.isfinite(bound)


def optimality_error(problem, x, y):
    """The largest relative violation of feasibility, dual signs and complementarity."""
    A, Q = problem.A, hessian(problem)
    z = problem.c + Q @ x - A.T @ y
    z_size = abs(problem.c) + abs(Q) @ abs(x) + abs(A).T @ abs(y)
    errors, gap = [0.0], 0.0
    for value, size, dual, dual_size, lower, upper in (
        (A @ x, abs(A) @ abs(x), y, abs(y), problem.row_lower, problem.row_upper),
        (x, abs(x), z, z_size, problem.lower, problem.upper),
    ):
        bound, finite = _pressed(dual, lower, upper)
        errors += [*(np.maximum(lower - value, value - upper) / (1 + size))]
        errors += [*(abs(dual) / (1 + dual_size))[~finite]]
        gap += abs(dual * (value - bound)).sum()
    return max(*errors, gap / (1 + abs(objective(problem, x))))


def proves_infeasible(problem, y, rounding=1e-9):
    """Whether the least ``y's`` within the row bounds exceeds the greatest ``(A'y)'x``."""
    z = -(problem.A.T @ y)
    row_bound, row_finite = _pressed(y, problem.row_lower, problem.row_upper)
    bound, finite = _pressed(z, problem.lower, problem.upper)
    noise = abs(z) <= rounding * (abs(problem.A).T @ abs(y))
    signs_hold = (row_finite | (y == 0)).all() and (finite | noise).all()
    return bool(signs_hold and y @ row_bound + z @ bound > 0)


def proves_unbounded(problem, ray, rounding=1e-9):
    """Whether a ray improves the objective and meets no bound and no curvature."""
    A, Q = problem.A, hessian(problem)
    change, noise = A @ ray, rounding * (abs(A) @ abs(ray))
    stopped = [
        (change < -noise) & np.isfinite(problem.row_lower),
        (change > noise) & np.isfinite(problem.row_upper),
        (ray < 0) & np.isfinite(problem.lower),
        (ray > 0) & np.isfinite(problem.upper),
        abs(Q @ ray) > rounding * (abs(Q) @ abs(ray)),
    ]
    return bool(problem.sign * problem.c @ ray < 0 and not np.concatenate(stopped).any())
