"""A week of dispatch with capacities fixed, some at nearly 0."""

import sys

from builders import dispatch

import blockip

problem = dispatch(6, 168, 1e-11)
EXPECTED = 86541303.48599015  # HiGHS; agrees with HiGHS IPM and presolve=False
r = blockip.solve(problem)
print(r.status, r.objective, r.iterations, "expected", EXPECTED)
sys.exit(not (r.status == "optimal" and abs(r.objective - EXPECTED) < 1e-7 * EXPECTED))
