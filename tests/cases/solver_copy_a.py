"""A Solver pickles after a solve too. The optimum is 2.8, at (1.6, 1.2)."""

import pickle
import sys

import blockip

solver = blockip.Solver(blockip.Problem([1, 1], [[1, 2], [3, 1]], row_lower=[4, 6]))
solver.solve()
r = pickle.loads(pickle.dumps(solver)).solve()
sys.exit(not (r.status == "optimal" and abs(r.objective - 2.8) < 1e-5))
