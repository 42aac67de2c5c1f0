"""No candidate plant is worth running, so presolve removes everything. The optimum is 0."""

import sys

import numpy as np
import scipy.sparse as sp

import blockip

g, n, K = np.random.default_rng(0), 120, 20
margin = g.uniform(1, 5, (K, n))  # fuel less price: every plant runs at a loss
later = blockip.Scenarios(c=margin, T=-sp.eye(n), W=sp.eye(n), row_lower=-np.inf, row_upper=0)
r = blockip.solve(blockip.TwoStageProblem(blockip.Problem(g.uniform(1, 2, n)), later))
print(r.status, r.objective)
sys.exit(not (r.status == "optimal" and abs(r.objective) < 1e-6))
