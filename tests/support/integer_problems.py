"""Seeded small problems with integer columns, and their optima from other solvers."""

from itertools import product

import highspy
import numpy as np
import piqp
import pytest
from scipy.sparse import block_diag, bmat, csc_array, csc_matrix, diags_array, eye_array, kron

import blockip
from blockip import Problem, Scenarios, TwoStageProblem
from blockip.analysis import _matrices as matrices
from blockip.integer.highs.calls import own_scheduler
from blockip.model.edits import with_values
from support.arrowheads import hessian
from support.random_problems import random_block_angular, random_two_stage

INF = np.inf


def _marked(rng, first, kind):
    """A first stage with binary, general or mixed columns. Some bounds are not whole."""
    n = first.c.size
    integer = np.append(True, rng.random(n - 1) < 0.5) if kind == "mixed" else np.ones(n, bool)
    wide = rng.random(n) < (0.0 if kind == "binary" else 0.7)
    lower = np.where(wide, rng.choice([0, -2, -0.5], n), 0)
    upper = np.where(wide, rng.choice([2, 3.5, 6], n), 1)
    lower, upper = np.where(integer, lower, first.lower), np.where(integer, upper, first.upper)
    slack = rng.choice([0.0, 1.5])
    rows = {"row_lower": first.row_lower - slack, "row_upper": first.row_upper + slack}
    return with_values(first, integer=integer, lower=lower, upper=upper, **rows)


def dense_recourse(seed, curved=None):
    """Rows and bounds of every kind. Many plans leave a scenario infeasible, and some all do."""
    rng = np.random.default_rng([seed, 1])
    by_means = rng.random() < 0.3
    varying = [name for name in ("T", "rows", "bounds") if name == "rows" or rng.random() < 0.5]
    shape = {"count": 50, "varying": varying} if by_means else {}
    problem = random_two_stage(seed, hessian=curved, **shape)
    kind = "binary" if curved else rng.choice(["binary", "general", "mixed"])
    return with_values(problem, first_stage=_marked(rng, problem.first_stage, kind))


def linked_blocks(seed):
    """Integer linking columns beside linking rows."""
    problem = random_block_angular(seed, count=4, shared=True)
    rng = np.random.default_rng([seed, 2])
    return with_values(
        problem, shared=_marked(rng, problem.shared, rng.choice(["general", "mixed"]))
    )


def fixed_charge(seed, integer_recourse=False, curved=False):
    """Sites that serve customers, with or without shortfall, overflow and a second set of sites."""
    rng = np.random.default_rng([seed, 3])
    sites, customers = rng.integers([2, 2], [5 if curved else 7, 5])
    count = rng.choice([1, 3, 6] if integer_recourse else [1, 4, 9, 50])
    chance = rng.random(9) < [0.6, 0.3, 0.25, 0.3, 0.3, 0.3, 0.3, 0.5, 0.25]
    shortfall, overflow, hubs, mirrored, equal, own_costs, own_sizes, maximise, general = chance
    served = np.tile(np.eye(customers), sites)
    loads = np.kron(np.eye(sites), np.ones(customers)) * rng.uniform(0.5, 2, sites * customers)
    if hubs:
        hub = rng.integers(2, size=sites * customers)
        loads = np.vstack([loads, hub, 1 - hub])
    n0, arcs = loads.shape
    extra = np.diag(np.append(np.ones(customers), -np.ones(n0)))
    used = np.append(np.full(customers, shortfall), np.full(n0, overflow))
    W = np.hstack([np.vstack([served, loads]), extra[:, used]])
    c = np.append(rng.uniform(-2 * equal, 10, arcs), rng.uniform(10, 40, used.sum()))
    c = c * rng.uniform(0.7, 1.3, (count if own_costs else 1, c.size))
    sizes = rng.uniform(0.5, 3, n0) * 9 * customers / sites
    sizes = sizes * rng.uniform(0.8, 1.2, (count if own_sizes else 1, n0))
    T = np.array([np.vstack([np.zeros((customers, n0)), -np.diag(size)]) for size in sizes])
    demand = rng.integers(0, 10, (count, customers)) * 1.0
    low = np.hstack([demand, np.full((count, n0), -INF)])
    high = np.hstack([demand if equal else demand + INF, np.zeros((count, n0))])
    if mirrored:
        T, W, low, high = -T, -W, -high, -low
    probabilities = rng.uniform(0, 1, count) * np.append(1, rng.random(count - 1) > 0.1)
    sign, unit = -1 if maximise else 1, 10.0 ** rng.choice([-3, 0, 0, 4])
    first = Problem(
        sign * unit * rng.uniform(5, 60, n0),
        rng.integers(1, 4, (1, n0)),
        row_upper=rng.integers(1, 3 * n0),
        upper=3 if general and not (integer_recourse or curved) else 1,
        integer=True,
        sense="max" if maximise else "min",
        offset=unit * rng.choice([0, 100]),
    )
    second = Scenarios(
        sign * unit * c,
        T[0] if len(T) == 1 else [csc_array(each) for each in T],
        W,
        low,
        high,
        upper=rng.choice([INF, INF, 6.5]),
        Q_diagonal=sign * unit * rng.uniform(0, 2, W.shape[1]) if curved else None,
        integer=np.arange(W.shape[1]) < arcs if integer_recourse else None,
        probabilities=probabilities / probabilities.sum(),
    )
    return TwoStageProblem(first, second)


def random_integer_problem(seed):
    """One of the linear kinds above."""
    kind = seed % 10
    if kind < 4:
        return dense_recourse(seed)
    return linked_blocks(seed) if kind == 4 else fixed_charge(seed, integer_recourse=kind > 7)


def with_bounds_as_rows(problem):
    """A two-stage problem as a modelling layer may give it: with free second-stage columns."""
    data = problem.scenarios
    (m, n), n0 = matrices.shape(data.W), problem.first_stage.c.size
    doubled = matrices.diagonal(np.full((1, n), -2.0))
    second = with_values(
        data,
        T=matrices.assembled((m + n, n0), [(data.T, 0, 0)]),
        W=matrices.assembled((m + n, n), [(data.W, 0, 0), (doubled, m, 0)]),
        row_lower=matrices.side_by_side(data.row_lower, -2 * data.upper),
        row_upper=matrices.side_by_side(data.row_upper, -2 * data.lower),
        lower=-INF,
        upper=INF,
    )
    return with_values(problem, scenarios=second)


def cancelled(problem):
    """A two-stage problem with one more column, fixed at 1, that makes its optimum 0."""
    first, data = problem.first_stage, problem.scenarios
    (m, n0), A = matrices.shape(data.T), np.pad(first.A.toarray(), ((0, 0), (0, 1)))
    ends = {"c": first.offset - by_highs(problem)[1], "lower": 1, "upper": 1, "integer": True}
    fields = {name: np.append(getattr(first, name), end) for name, end in ends.items()}
    second = with_values(data, T=matrices.assembled((m, n0 + 1), [(data.T, 0, 0)]))
    return TwoStageProblem(with_values(first, A=A, offset=0.0, **fields), second)


def by_highs(problem):
    """The status and the optimum of the extensive form."""
    p, highs = problem.extensive_form(), highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    tolerances = (
        "mip_feasibility_tolerance",
        "primal_feasibility_tolerance",
        "dual_feasibility_tolerance",
    )
    for name, value in (
        {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0} | dict.fromkeys(tolerances, 1e-9)
    ).items():
        highs.setOptionValue(name, value)
    A, unit = p.A, np.abs(p.c).max(initial=0) / 1e3 or 1.0

    def solved(costs):
        highs.passModel(
            *(*A.shape[::-1], A.nnz, 1, 1, 0.0, costs, p.lower, p.upper, p.row_lower, p.row_upper),
            *(A.indptr, A.indices, A.data, p.integer.astype(np.int32)),
        )
        with own_scheduler():  # so that later runs may choose their threads
            highs.run()
        return highs.getModelStatus().name

    if solved(p.sign * p.c / unit) == "kOptimal":
        return "optimal", p.sign * unit * highs.getObjectiveValue() + p.offset
    return ("unbounded", -p.sign * INF) if solved(0 * p.c) == "kOptimal" else ("infeasible", np.nan)


def by_enumeration(problem):
    """The same for a QP with a few binary columns, by PIQP at each of their values."""
    p = problem.extensive_form()
    A, Q, free, values = p.A, csc_array(p.sign * hessian(p)), ~p.integer, []
    for plan in product([0.0, 1.0], repeat=p.integer.sum()):
        x = np.zeros(free.size)
        x[p.integer] = plan
        lower, upper = np.where(free, p.lower, x), np.where(free, p.upper, x)
        if by_highs(with_values(p, c=0 * x, lower=lower, upper=upper))[0] == "infeasible":
            continue
        low, high = p.row_lower - A @ x, p.row_upper - A @ x
        entered = abs(A) @ free > 0
        equal, ranged = (
            entered & (low == high),
            entered & (low < high) & (low > -INF) | entered & (low < high) & (high < INF),
        )
        solver, unit = piqp.SparseSolver(), np.abs(p.c).max()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
        solver.setup(
            *(csc_matrix(Q[free][:, free]) / unit, (p.sign * p.c + Q @ x)[free] / unit),
            *(csc_matrix(A[equal][:, free]), low[equal]),
            *(csc_matrix(A[ranged][:, free]), low[ranged], high[ranged]),
            *(p.lower[free], p.upper[free]),
        )
        assert solver.solve() == piqp.PIQP_SOLVED
        x[free] = solver.result.x
        values.append(p.sign * p.c @ x + x @ (Q @ x) / 2)
    return ("optimal", p.sign * min(values) + p.offset) if values else ("infeasible", np.nan)


def assert_integer_point(problem, result):
    """x is exactly integral and feasible, and has the objective given, in plain NumPy."""
    p, x = problem.extensive_form(), result.x
    assert (x[p.integer] == x[p.integer].round()).all()
    assert (np.maximum(p.lower - x, x - p.upper) <= 1e-9).all()
    violations = np.maximum(p.row_lower - p.A @ x, p.A @ x - p.row_upper)
    assert (violations <= 1.001e-8 * (1 + abs(p.A) @ abs(x))).all()
    objective = p.c @ x + x @ (hessian(p) @ x) / 2 + p.offset
    assert result.objective == pytest.approx(objective, rel=1e-9, abs=1e-12 * abs(p.c) @ abs(x))


def assert_agrees(problem, result, reference, gap=blockip.Options.mip_gap):
    """The status and the objective are the reference's, and no bound ever passed its optimum."""
    status, optimum = reference
    assert result.status == status, result.message
    if status != "optimal":
        return
    assert_integer_point(problem, result)
    sign = problem.sign
    error = 1e-7 * abs(optimum) + 1e-9 * np.abs(problem.extensive_form().c).max()
    for bound in (result.bound, *(record.dual_objective for record in result.history)):
        assert sign * (bound - optimum) <= error
    assert -error <= sign * (result.objective - optimum) <= gap * abs(optimum) + error
    assert 0 <= sign * (result.objective - result.bound) <= gap * abs(result.objective) + error


def _rows(blocks, lower, upper):
    return {
        "A": bmat(blocks, format="csc"),
        "row_lower": np.hstack(lower),
        "row_upper": np.hstack(upper),
    }


def unit_commitment(seed, hours=None):
    """A chain of hours, by chance with a store, a cap on emissions and a plant built in modules.

    Returns the problem and each column's hour, or -1.
    """
    rng = np.random.default_rng([seed, 4])
    units, hours = rng.integers(1, 4), hours or rng.integers(6, 19)
    ring, store, cap, modules, shedding, fleets = rng.random(6) < [0.5, 0.5, 0.4, 0.5, 0.8, 0.3]
    size, n, hour = rng.uniform(20, 60, units), units * hours, eye_array(hours)
    before = eye_array(hours, k=-1) + ring * eye_array(hours, k=hours - 1)
    most, each, stay = (
        1 + fleets,
        eye_array(n),
        hour + before + (rng.random() < 0.5) * before @ before,
    )
    demand = most * size.sum() * (0.5 + 0.3 * np.sin(np.arange(hours) / 2) * rng.random(hours))
    total, sizes = kron(np.ones((1, units)), hour), diags_array(size.repeat(hours))
    wind, none, free = rng.uniform(0, 15, (hours, 1)), np.zeros(n), np.full(n, INF)
    dirty = rng.random((1, units)).repeat(hours, axis=1)
    # Columns: output, on, start, wind, shed, level; then the modules.
    rows = _rows(
        [
            [total, None, None, hour, hour, before - hour, None],
            [each, -sizes, None, None, None, None, None],
            [each, -0.4 * sizes, None, None, None, None, None],
            [None, kron(eye_array(units), hour - before), -each, None, None, None, None],
            [None, -each, kron(eye_array(units), stay), None, None, None, None],
            [None, None, None, hour, None, None, csc_array(-wind)],
            [csc_array(dirty), None, None, None, None, None, None],
        ],
        [demand, -free, none, -free, -free, -free[:hours], -INF],
        [demand, none, free, none, none, none[:hours], 0.35 * demand.sum() if cap else INF],
    )
    costs = [rng.uniform(*span, units).repeat(hours) for span in ((10, 40), (50, 200), (50, 500))]
    c = np.hstack([*costs, np.repeat([0, 300, 0.01], hours), hours * rng.uniform(100, 300)])
    upper = np.hstack(
        [free, none + most, none + most, np.repeat([INF, 1e3 * shedding, 20 * store], hours), 6]
    )
    integer = np.hstack([np.repeat([0, 1, rng.integers(2)], n), np.zeros(3 * hours), modules])
    labels = np.append(np.tile(np.arange(hours), 3 * units + 3), -1)
    sign = rng.choice([1, -1])
    sense = "min" if sign > 0 else "max"
    offset = rng.choice([0, 1e4, -1e4])
    return Problem(
        sign * c, **rows, upper=upper, integer=integer, sense=sense, offset=offset
    ), labels


def _assignment_stage(rng, count, tasks, resources, **more):
    """Each task goes to one resource, within the capacities bought before, or is dropped."""
    loads = [
        block_diag(list(rng.uniform(0.5, 1.5, (resources, 1, tasks)))).toarray()
        for _ in range(count)
    ]
    served = np.tile(np.eye(tasks), resources + 1)
    W = [csc_array(np.vstack([np.pad(load, ((0, 0), (0, tasks))), served])) for load in loads]
    c = np.hstack(
        [rng.uniform(1, 5, (count, resources * tasks)), rng.uniform(10, 30, (count, tasks))]
    )
    T = (
        -np.eye(resources + tasks, more.pop("before"))
        * (np.arange(resources + tasks) < resources)[:, None]
    )
    lower, upper = (np.append(np.full(resources, side), np.ones(tasks)) for side in (-INF, 0))
    return Scenarios(c, T, W, lower, upper, upper=1, integer=True, **more)


def capacity_assignment(seed):
    """Integer recourse under a continuous, mixed or general integer first stage."""
    rng = np.random.default_rng([seed, 5])
    count, tasks, n = rng.integers([1, 1, 1], [8, 4, 3])
    integer = np.repeat([rng.random() < 0.3, rng.random() < 0.5], n)
    A = np.hstack([np.eye(n), -3 * np.eye(n)])
    first = Problem(
        rng.uniform(1, 6, 2 * n), A, row_upper=0, upper=np.repeat([INF, 1], n), integer=integer
    )
    return TwoStageProblem(first, _assignment_stage(rng, count, tasks, n, before=2 * n))


def lot_sizing_tree(seed):
    """Stock, an order and its set-up in each node of a tree of three or four stages."""
    rng = np.random.default_rng([seed, 6])
    W, T, kinds = (
        [[-1, 1, 0], [0, 1, -rng.choice([12, 1e3])]],
        [[1, 0, 0], [0, 0, 0]],
        [0, seed % 2, 1],
    )
    given = {"upper": [INF, 15, 1], "integer": kinds}

    def stage():
        demand = rng.uniform(0, 9, (rng.integers(2, 4), 1))
        sides = np.c_[demand, np.full(len(demand), -INF)], np.c_[demand, 0 * demand]
        return Scenarios(rng.uniform(1, [2, 4, 30]), T, W, *sides, **given)

    first = Problem([1, 2, 15], W, [3, -INF], [3, 0], **given)
    return blockip.MultistageProblem.independent(
        first, [stage() for _ in range(rng.integers(2, 4))]
    )


def shared_knapsacks(seed):
    """Blocks of integers that only linking rows tie together. An equation may leave no plan."""
    rng = np.random.default_rng([seed, 7])
    count, n = rng.integers([2, 2], [6, 5])
    integer = np.append(rng.random() < 0.6, np.ones(n - 1))
    blocks = [
        Problem(
            -rng.uniform(1, 9, n),
            rng.integers(1, 7, (1, n)),
            row_upper=11.5,
            upper=3,
            integer=integer,
        )
        for _ in range(count)
    ]
    links, limit = (
        [rng.integers(1, 4, (2, n)) * [[1], [2]] for _ in blocks],
        rng.integers(4, 6 * count, 2),
    )
    return blockip.BlockAngularProblem(
        blocks, links, [-INF, limit[1] if rng.random() < 0.4 else 0], limit + 0.0
    )


def in_other_units(problem, seed):
    """The extensive form with its rows, its continuous columns and its costs in other units.

    Returns it and the factor of its objective.
    """
    rng, p = np.random.default_rng([seed, 8]), problem.extensive_form()
    row, column = (
        10.0 ** (rng.integers(-1, 2, size) + rng.choice([-9, 0, 6])) for size in p.A.shape
    )
    column, money = np.where(p.integer, 1.0, column), 10.0 ** rng.choice([-6, 0, 6])
    return with_values(
        p,
        c=money * p.c * column,
        offset=money * p.offset,
        A=csc_array(diags_array(row) @ p.A @ diags_array(column)),
        row_lower=row * p.row_lower,
        row_upper=row * p.row_upper,
        lower=p.lower / column,
        upper=p.upper / column,
    ), money


def integers_in_blocks(seed):
    """One of the kinds that the search by pieces takes, and its labels if it needs any."""
    kind = seed % 5
    if kind < 2:
        return unit_commitment(seed)
    return (capacity_assignment, lot_sizing_tree, shared_knapsacks)[kind - 2](seed), None
