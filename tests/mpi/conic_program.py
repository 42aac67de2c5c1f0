"""Each rank solves its share of conic scenarios, and of flat conic problems, and checks them."""

import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.conic_problems import check_optimum, least_squares, planted, planted_scenarios

import blockip

comm = MPI.COMM_WORLD
problem, objective = planted_scenarios(1, 12)
data = problem.scenarios
for own in (slice(comm.rank, None, comm.size), slice(0, 0 if comm.rank else None)):
    fields = data.c[own], data.T, data.W, data.row_lower[own], data.row_upper[own], data.lower[own]
    share = blockip.Scenarios(*fields, cones=data.cones, probabilities=data.probabilities[own])
    solver = blockip.Solver(blockip.TwoStageProblem(problem.first_stage, share), comm=comm)
    result = solver.solve()
    assert result.status == "optimal"
    np.testing.assert_allclose(result.objective, objective, rtol=1e-6)
    solver.update(c=2 * problem.first_stage.c)
    solver.update_scenarios(c=2 * data.c[own])
    np.testing.assert_allclose(solver.solve().objective, 2 * objective, rtol=1e-6)

# x0 >= t >= |u| >= demand, with x0 <= 10. Presolve makes a bound of the second row.
for last, status in ((9.0, "optimal"), (11.0, "infeasible")):
    demand = np.r_[np.linspace(1, 2, 11), last][comm.rank :: comm.size, None]
    matrices, cones = ([[1], [0]], [[-1, 0], [0, 1]]), [blockip.cones.SecondOrder([0, 1])]
    share = blockip.Scenarios([0, 0], *matrices, demand * [0, 1], np.inf, cones=cones)
    first = blockip.Problem([1], upper=10)
    result = blockip.solve(blockip.TwoStageProblem(first, share), comm=comm)
    assert result.status == status
    assert status == "infeasible" or abs(result.objective - last) < 1e-6

flat = least_squares(2000)[0]
result = blockip.solve(flat, comm=comm)
assert result.structure.startswith("2,000 blocks")
check_optimum(flat, result)

for flat, status, _ in {case[1]: case for case in map(planted, range(20))}.values():
    assert blockip.solve(flat, comm=comm).status == status
