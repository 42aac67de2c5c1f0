"""Conditional value at risk: of a distribution of costs, and as an objective."""

import numpy as np
from scipy.sparse import csc_array, hstack

from blockip.analysis import _matrices as matrices
from blockip.analysis._batch import RecourseBatch
from blockip.analysis._solving import checked_problem
from blockip.model.errors import InputError
from blockip.model.problem import Names, Problem
from blockip.model.scalars import real_number
from blockip.model.two_stage import Scenarios, TwoStageProblem
from blockip.model.types import Floats, Sense

#: Sums of probabilities that differ by less than this are equal but for rounding.
ROUNDING = 1e-12


def cvar(problem: TwoStageProblem, alpha: float, weight: float = 1.0) -> TwoStageProblem:
    """Return the problem of minimising ``(1 - weight) E[cost] + weight CVaR[cost]``.

    The cost is the total of both stages, and ``CVaR[cost]`` is the least value over ``t`` of
    ``t + E[max(cost - t, 0)] / (1 - alpha)``: the mean of the worst ``1 - alpha`` of the outcomes.
    For a maximisation those are the lowest. ``t`` becomes the last first-stage column, and each
    scenario gains a last row and a last column for its excess over ``t``.

    Parameters
    ----------
    problem : TwoStageProblem
        A linear one.
    alpha : float
        At least 0 and below 1; 0.95 means the worst 5%.
    weight : float
        From 0 to 1.

    Examples
    --------
    >>> import blockip
    >>> cautious = blockip.analysis.cvar(blockip.instances.farmer(), alpha=0.9)
    >>> blockip.solve(cautious).first_stage[:-1].round().tolist()
    [100.0, 25.0, 375.0]
    """
    problem = checked_problem(problem)
    alpha = _checked_alpha(alpha)
    weight = real_number("weight", weight, lambda v: 0 <= v <= 1, "a number from 0 to 1")
    first, data, sign = problem.first_stage, problem.scenarios, problem.sign
    if not all(matrices.is_zero(RecourseBatch.of(stage, 1.0).Q) for stage in (first, data)):
        raise InputError("cvar needs a linear problem: a quadratic cost would make a quadratic row")
    (m0, n0), (m, n) = first.A.shape, matrices.shape(data.W)

    with_threshold = Problem(
        np.append((1 - weight) * first.c, weight),
        hstack([first.A, csc_array((m0, 1))]),
        first.row_lower,
        first.row_upper,
        np.append(first.lower, -np.inf),
        np.append(first.upper, np.inf),
        integer=None if first.integer is None else np.append(first.integer, False),
        offset=(1 - weight) * first.offset,
        sense=first.sense,
        row_names=first.row_names,
        column_names=_with_name(first.column_names, "value_at_risk"),
    )
    # The new row is sign (cost - t) - excess <= 0.
    first_cost = matrices.row(sign * np.append(first.c, -1.0)[None, :])
    second_cost = matrices.row(_with_value(sign * data.c, -1.0))
    with_excess = Scenarios(
        _with_value((1 - weight) * data.c, sign * weight / (1 - alpha)),
        matrices.assembled((m + 1, n0 + 1), [(data.T, 0, 0), (first_cost, m, 0)]),
        matrices.assembled((m + 1, n + 1), [(data.W, 0, 0), (second_cost, m, 0)]),
        _with_value(data.row_lower, -np.inf),
        _with_value(data.row_upper, -sign * first.offset),
        _with_value(data.lower, 0.0),
        _with_value(data.upper, np.inf),
        integer=None if data.integer is None else np.append(data.integer, False),
        probabilities=data.probabilities,
        count=data.count,
        row_names=_with_name(data.row_names, "tail"),
        column_names=_with_name(data.column_names, "excess"),
        names=data.names,
    )
    return TwoStageProblem(with_threshold, with_excess)


def tail(costs: Floats, probabilities: Floats, alpha: float, sense: Sense) -> tuple[float, float]:
    """The value at risk and the conditional value at risk, with probabilities scaled to sum 1."""
    alpha, sign = _checked_alpha(alpha), 1.0 if sense == "min" else -1.0
    likely = probabilities > 0
    order = np.argsort(-sign * costs[likely])
    worst_first, mass = costs[likely][order], probabilities[likely][order] / probabilities.sum()
    room = 1 - alpha - (np.cumsum(mass) - mass)
    threshold = worst_first[room >= -ROUNDING * (1 - alpha)][-1]
    inside = room > ROUNDING * (1 - alpha)
    if np.isinf(worst_first[0]):
        return float(threshold), float(worst_first[0])
    shares = np.minimum(mass, room)[inside]
    return float(threshold), float(shares @ worst_first[inside] / shares.sum())


def _checked_alpha(alpha: float) -> float:
    expected = "at least 0 and below 1 (0.95 means the worst 5%)"
    return real_number("alpha", alpha, lambda v: 0 <= v < 1, expected)


def _with_value(field: Floats, value: float) -> Floats:
    return matrices.side_by_side(field, np.array([value]))


def _with_name(names: Names, name: str) -> Names:
    if names is None:
        return None
    while name in names:
        name += "_"
    return (*names, name)
