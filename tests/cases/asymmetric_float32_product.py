"""A factor model multiplied out in single precision."""

import sys

import numpy as np

import blockip

rng = np.random.default_rng(11)
B = rng.normal(size=(7, 3)).astype("f4")
Q = B @ np.cov(rng.normal(size=(3, 25))).astype("f4") @ B.T + np.eye(7, dtype="f4")
n = len(Q)
try:
    result = blockip.solve(blockip.Problem(np.zeros(n), np.ones((1, n)), 1, 1, Q=Q))
except blockip.InputError as error:
    sys.exit(str(error))
sys.exit(int(result.status != "optimal" or abs(result.objective / 0.11027930186863101 - 1) > 1e-4))
