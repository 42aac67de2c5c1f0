"""Planted optimum; HiGHS and Clarabel both solve it."""

import sys

import numpy as np

import blockip


def planted(seed, m, n):
    """An LP with entries from 0.003 to 300, whose x, y and z meet the KKT conditions."""
    g = np.random.default_rng(seed)

    def values(size):
        return g.choice([-1, 1], size) * 10 ** g.uniform(-2.5, 2.5, size)

    A = (g.random((m, n)) < 4 / n) * values((m, n))
    pairs = np.zeros((n // 3, n))  # equations of two entries
    for row in pairs:
        row[g.choice(n, 2, replace=False)] = values(2)
    A = np.vstack([A, pairs])
    x = np.where(g.random(n) < 0.4, 0, g.uniform(0, 10, n))
    equal = np.r_[g.random(m) < 0.3, np.ones(n // 3, bool)]
    slack = ~equal * (g.random(len(A)) < 0.5) * g.uniform(0, 5, len(A))
    y = np.where(equal, g.uniform(-5, 5, len(A)), (slack == 0) * g.uniform(0, 5, len(A)))
    c = A.T @ y + (x == 0) * g.uniform(0, 5, n)
    return blockip.Problem(
        c, A, row_lower=A @ x - slack, row_upper=np.where(equal, A @ x, np.inf)
    ), c @ x


problem, expected = planted(3, 150, 240)
r = blockip.solve(problem)
print(r.status, r.objective, r.iterations, "expected", expected)
sys.exit(not (r.status == "optimal" and abs(r.objective - expected) < 1e-6 * abs(expected)))
