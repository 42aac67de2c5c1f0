"""Small LPs with data as people have it, and their exact answers.

Each family draws the vectors of one block around a fixed matrix, so that several draws make the
scenarios of a two-stage problem whose first stage is the matrix's first two columns.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

import blockip
from support.exact import exact_optimum

FIRST = 2


class Model(NamedTuple):
    """Row bounds have a row for each scenario."""

    c: np.ndarray
    A: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    offset: float = 0.0

    def problem(self):
        if len(self.row_lower) == 1:
            rows = self.row_lower[0], self.row_upper[0]
            return blockip.Problem(
                self.c, self.A, *rows, self.lower, self.upper, offset=self.offset
            )
        own, rest = slice(FIRST), slice(FIRST, None)
        first = blockip.Problem(
            self.c[own], lower=self.lower[own], upper=self.upper[own], offset=self.offset
        )
        data = self.c[rest], self.A[:, own], self.A[:, rest], self.row_lower, self.row_upper
        return blockip.TwoStageProblem(
            first, blockip.Scenarios(*data, self.lower[rest], self.upper[rest], count=len(data[3]))
        )


def exact_answer(problem):
    """The offset joins as a fixed column, so that it cancels exactly."""
    whole = problem.extensive_form()
    A = np.column_stack([whole.A.toarray(), np.zeros(whole.A.shape[0])])
    bounds = np.append(whole.lower, 1), np.append(whole.upper, 1)
    c = [*map(Fraction, whole.c), whole.offset]
    return exact_optimum(c, A, whole.row_lower, whole.row_upper, *bounds)


def _plain(rng, count):
    """Whole numbers, feasible, and bounded below for x >= 0."""
    m, n = rng.integers(3, 6), rng.integers(5, 9)
    A = rng.integers(-5, 10, (m, n)) * (rng.random((m, n)) < 0.75) * 1.0
    x = rng.integers(0, 8, (count, n)) * 1.0
    x[:, :FIRST] = x[0, :FIRST]
    kind = rng.integers(0, 4, m)  # at least, at most, equal, ranged
    low, high = (x @ A.T + sign * rng.integers(0, 4, (count, m)) * (kind != 2) for sign in (-1, 1))
    y = rng.integers(0, 4, m) * np.where(kind < 2, 1 - 2 * kind, rng.choice([-1, 1], m))
    c = A.T @ y + rng.integers(0, 10, n) * (rng.random(n) < 0.7)
    low, high = np.where(kind == 1, -np.inf, low), np.where(kind == 0, np.inf, high)
    return Model(c, A, low, high, np.zeros(n), np.full(n, np.inf))


def _in_conflict(rng, model, by):
    """Two more rows, multiples of each other or not, that miss by `by` in the last scenario."""
    one, other = rng.integers(-5, 10, (2, model.c.size)) * np.array([[1.0], [rng.integers(2)]])
    one[-1] = 3
    free = np.full((len(model.row_lower), 3), np.inf)
    low, high = -free, free.copy()
    low[:, :2], high[:, 2] = (7, -3 * other.any()), 2 * (7 - 3 * other.any()) + 40
    low[-1, 0] += 20 + by
    rows = np.hstack([model.row_lower, low]), np.hstack([model.row_upper, high])
    A = np.vstack([model.A, one, other, 2 * (one + other)])
    return model._replace(A=A, row_lower=rows[0], row_upper=rows[1])


def wide_box(rng, count):
    model, box = _plain(rng, count), 10.0 ** rng.choice([6, 9, 9, 12, 12, 15])
    n = model.c.size
    model = model._replace(lower=np.full(n, -box * rng.integers(2)), upper=np.full(n, box))
    model = _in_conflict(rng, model, 1.0) if rng.random() < 0.5 else model
    return model, model


def penalty(rng, count):
    model = _plain(rng, count)
    unit, price = [(1e-6, 1e3), (1e-8, 1e3), (1e-10, 1e3), (1, 1e9), (1, 1e12)][rng.integers(5)]
    unit = float(np.float32(unit))  # so that the costs are exact, and a free ray stays free
    model = _in_conflict(rng, model, 1.0) if rng.random() < 0.2 else model
    eye = np.eye(len(model.A))
    more = np.ones(2 * len(eye))
    model = model._replace(
        c=np.append(unit * model.c, price * more),
        A=np.hstack([model.A, eye, -eye]),
        lower=np.append(model.lower, 0 * more),
        upper=np.append(model.upper, np.inf * more),
    )
    return model, model


def stray_entry(rng, count):
    """The answer is that without the entry, which changes it by less than the tolerance."""
    model, tiny = _plain(rng, count), rng.choice([-1, 1]) * 10.0 ** -rng.integers(12, 33)
    i, j, where = rng.integers(len(model.A)), rng.integers(model.c.size), rng.integers(4)
    clean = model._replace(A=model.A.copy(), c=model.c.copy(), upper=np.full(model.c.size, 50.0))
    if where == 0:
        clean.c[j] = 0
        return clean._replace(c=clean.c + tiny * (np.arange(clean.c.size) == j)), clean
    clean.A[slice(None) if where == 1 else i, j] = 0
    A = clean.A.copy()
    A[i, j] = tiny
    return clean._replace(A=A), clean


def rounded(rng, count):
    """A balanced transport problem written to few digits; the answer is that before rounding."""
    m, n = rng.integers(2, 5, 2)
    flows = rng.integers(1, 2**30, (count, m * n)) * 2.0 ** rng.choice([-34, -28, -20, -10])
    flows[:, :FIRST] = flows[0, :FIRST]
    A = np.vstack([np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))])
    totals, costs = flows @ A.T, rng.integers(1, 20, m * n) * 1.0
    exact = Model(costs, A, totals, totals, np.zeros(m * n), np.full(m * n, np.inf))
    digits = rng.choice([9, 9, 10, 12, 15])
    written = np.vectorize(lambda v: float(f"{v:.{digits}g}"))(totals)
    return exact._replace(row_lower=written, row_upper=written), exact


def shifted(rng, count):
    model = _plain(rng, count)
    model = _in_conflict(rng, model, 1.0) if rng.random() < 0.2 else model
    origin = np.full(model.c.size, 10.0 ** rng.choice([4, 6, 9, 9]))
    model = model._replace(
        row_lower=model.row_lower + model.A @ origin,
        row_upper=model.row_upper + model.A @ origin,
        lower=origin,
        offset=-(model.c @ origin) * rng.integers(2),
    )
    return model, model


def narrow_conflict(rng, count):
    model = _in_conflict(rng, _plain(rng, count), 10.0 ** -rng.integers(3, 6))
    return model, model


FAMILIES = [wide_box, penalty, stray_entry, rounded, shifted, narrow_conflict]


def awkward_case(seed, scenarios=1):
    """A problem, its family's name, its status, its optimum, and the size of a typical term."""
    family = FAMILIES[seed % len(FAMILIES)]
    model, meant = family(np.random.default_rng(seed), scenarios)
    costs, answer = abs(meant.c[meant.c != 0]), exact_answer(meant.problem())
    return model.problem(), family.__name__, *answer, min(costs, default=1.0)


def fault(result, status, optimum, least_cost):
    """What is wrong with a result, if anything. An optimum of zero has no size of its own."""
    if result.status not in (status, "inaccurate"):
        return f"{result.status} for {status}"
    allowed = 1e-6 * (abs(optimum or 0) or least_cost)
    if result.status == "optimal" and not abs(result.objective - optimum) <= allowed:
        return f"{result.objective} for {optimum}"
    return ""
