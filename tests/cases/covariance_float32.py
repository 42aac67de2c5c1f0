"""A singular covariance stored in single precision."""

import sys

import numpy as np

import blockip

rng = np.random.default_rng(11)
Q = np.cov(rng.normal(0, 0.1, (12, 8)) + rng.normal(0, 0.3, 8)).astype("f4")
n = len(Q)
try:
    result = blockip.solve(blockip.Problem(np.zeros(n), np.ones((1, n)), 1, 1, Q=Q))
except blockip.InputError as error:
    sys.exit(str(error))
sys.exit(int(result.status != "optimal" or abs(result.objective / 0.00470962141082687 - 1) > 1e-4))
