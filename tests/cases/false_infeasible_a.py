"""Rolling horizon: solve, fix the capacities and the first 84 hours at result.x, solve again."""

import sys

import numpy as np
from builders import dispatch

import blockip

problem = dispatch(3, 168, 0)
problem.lower[:7], problem.upper[:7] = 0, np.inf
x = blockip.solve(problem).x.clip(0)
past = np.r_[np.ones(7, bool), np.tile(np.arange(168) < 84, 10)]
problem.lower[past] = problem.upper[past] = x[past]
rows = problem.A @ x
print(
    "x still meets every row within",
    np.maximum(problem.row_lower - rows, rows - problem.row_upper).max(),
)
EXPECTED = 46272.981825708484  # HiGHS on the fixed problem; Clarabel also calls it optimal
r = blockip.solve(problem)
print(r.status, r.objective, r.message, "expected", EXPECTED)
sys.exit(not (r.status == "optimal" and abs(r.objective - EXPECTED) < 1e-6 * EXPECTED))
