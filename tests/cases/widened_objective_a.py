"""A planted optimum, which HiGHS confirms. Widening the rows would move it by over 1e-6."""

import sys

from builders import planted

import blockip

problem, expected = planted(175, 150, 240)
r = blockip.solve(problem)
print(r.status, r.objective, r.gap, r.message, "expected", expected)
sys.exit(not (r.status == "optimal" and abs(r.objective - expected) < 1e-7 * abs(expected)))
