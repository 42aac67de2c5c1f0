"""Planted optimum; HiGHS and Clarabel both solve it."""

import sys

from builders import planted

import blockip

problem, expected = planted(3, 150, 240)
r = blockip.solve(problem)
print(r.status, r.objective, r.iterations, "expected", expected)
sys.exit(not (r.status == "optimal" and abs(r.objective - expected) < 1e-6 * abs(expected)))
