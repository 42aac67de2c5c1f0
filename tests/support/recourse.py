"""Small random two-stage problems, and a peer's answers one scenario at a time."""

import numpy as np
import piqp
from scipy.optimize import milp
from scipy.sparse import csc_array, csc_matrix, diags

import blockip

#: Every combination that the analyses treat apart, as keywords of `random_recourse`.
VARIANTS = [
    {"sense": sense, "hessian": hessian, "scattered": scattered}
    for sense in ("min", "max")
    for hessian in (None, "diagonal", "full")
    for scattered in (False, True)
]
LINEAR_VARIANTS = [variant for variant in VARIANTS if variant["hessian"] is None]


def label(variant):
    return "-".join(str(value) for value in variant.values())


def random_recourse(seed, *, sense="min", hessian=None, scattered=False, count=11):
    """Every field is random, any first stage is feasible, and some scenarios are most unlikely.

    With `scattered`, the patterns of T are too far apart to stack.
    """
    rng, sign = np.random.default_rng(seed), 1 if sense == "min" else -1
    n0, m, n = 9, 6, 5

    def curvature(size, *each):
        if hessian == "diagonal":
            return {"Q_diagonal": sign * rng.uniform(0, 1, (*each, size))}
        root = rng.normal(size=(*each, size, 2))
        return {"Q": sign * root @ np.swapaxes(root, -1, -2)} if hessian else {}

    first = blockip.Problem(
        sign * rng.normal(size=n0),
        rng.uniform(0, 1, (2, n0)),
        [-np.inf, 1],
        [9, 12],
        lower=-1,
        upper=3,
        offset=7.5,
        sense=sense,
        **curvature(n0),
    )
    T = rng.normal(size=(count, m, n0))
    if scattered:
        T = [csc_array(each * (rng.random((m, n0)) < 0.1)) for each in T]
    slacks = np.broadcast_to(np.hstack([np.eye(m), -np.eye(m)]), (count, m, 2 * m))
    rhs = rng.normal(size=(count, m))
    probabilities = rng.uniform(1, 2, count)
    probabilities[1:3] = [0, 1e-12][: count - 1]
    scenarios = blockip.Scenarios(
        sign * np.hstack([rng.normal(size=(count, n)), rng.uniform(2, 5, (count, 2 * m))]),
        T,
        np.concatenate([rng.normal(size=(count, m, n)), slacks], axis=2),
        rhs - np.array([0, 0, 1, 1, np.inf, 0]),
        rhs + np.array([0, 0, 1, 0, 0, np.inf]),
        lower=np.repeat([-2.0, 0.0], [n, 2 * m]),
        upper=np.hstack([rng.uniform(1, 4, (count, n)), np.full((count, 2 * m), np.inf)]),
        probabilities=probabilities / probabilities.sum(),
        **curvature(n + 2 * m, count),
    )
    return blockip.TwoStageProblem(first, scenarios)


def fields(problem, index):
    """One scenario's data, as keywords of `Scenarios`."""
    found = {}
    for name in ("c", "T", "W", "row_lower", "row_upper", "lower", "upper", "Q", "Q_diagonal"):
        value = getattr(problem.scenarios, name)
        if value is not None:
            found[name] = value[index % len(value)]
    return found


def alone(problem, scenario, decision=None):
    """The extensive form with one certain scenario, and the first stage fixed if given."""
    first = problem.first_stage
    if decision is not None:
        keywords = {name: getattr(first, name) for name in ("Q", "Q_diagonal", "offset", "sense")}
        first = blockip.Problem(first.c, lower=decision, upper=decision, **keywords)
    return blockip.TwoStageProblem(first, blockip.Scenarios(**scenario, count=1)).extensive_form()


def peer_optimum(problem):
    """A plain problem's optimum by HiGHS, infinitely bad if infeasible, or a QP's by PIQP."""
    sign, rows = problem.sign, (problem.row_lower, problem.row_upper)
    if problem.Q is None and problem.Q_diagonal is None:
        columns = problem.lower, problem.upper
        A = problem.A.copy()  # older SciPy wants 32-bit indices
        A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
        found = milp(sign * problem.c, constraints=(A, *rows), bounds=columns)
        assert found.status in (0, 2), found.message
        return problem.offset + sign * (np.inf if found.status else found.fun)
    Q = sign * (diags(problem.Q_diagonal) if problem.Q is None else problem.Q)
    solver, equal = piqp.SparseSolver(), rows[0] == rows[1]
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
    equations = csc_matrix(problem.A[equal]), rows[0][equal]
    ranges = csc_matrix(problem.A[~equal]), rows[0][~equal], rows[1][~equal]
    solver.setup(csc_matrix(Q), sign * problem.c, *equations, *ranges, problem.lower, problem.upper)
    assert solver.solve() == piqp.PIQP_SOLVED
    return problem.offset + sign * solver.result.info.primal_obj


def peer_costs(problem, decision=None):
    """Each scenario's optimum by a peer, with the first stage fixed if a decision is given."""
    scenarios = range(len(problem.scenarios))
    return np.array([peer_optimum(alone(problem, fields(problem, i), decision)) for i in scenarios])
