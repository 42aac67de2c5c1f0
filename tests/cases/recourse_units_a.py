"""A column's units must not change the optimum of integer recourse, or its bound."""

import sys

import numpy as np
from scipy.sparse import csc_array

import blockip


def solve(unit, **options):
    # x binary costs 10. In each scenario, z is binary and y >= 0 is counted in other units:
    # 2x + z + unit*y >= 2, at a cost of z + unit*y. The optimum is 4 whatever the unit.
    c, A = [10, 1, unit, 1, unit], np.array([[2, 1, unit, 0, 0], [2, 0, 0, 1, unit]], float)
    p = blockip.Problem(
        c,
        csc_array(A),
        [2, 2],
        [np.inf] * 2,
        np.zeros(5),
        [1, 1, np.inf, 1, np.inf],
        integer=np.array([1, 1, 0, 1, 0], bool),
    )
    return blockip.solve(p, blocks=np.array([-1, 0, 0, 1, 1]), threads=1, **options)


bad = 0
for unit in (1, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12):
    r = solve(unit)
    wrong = (
        r.status == "infeasible"
        or r.bound > 4.001
        or (r.status == "optimal" and abs(r.objective - 4) > 1e-3)
    )
    print(
        unit,
        r.status,
        r.objective,
        "bound",
        r.bound,
        "relaxed",
        round(solve(unit, relax=True).objective, 6),
        "WRONG" * bool(wrong),
    )
    bad += wrong
sys.exit(bool(bad))
