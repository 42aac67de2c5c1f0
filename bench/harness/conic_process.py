"""One solver on a conic model: ``python -m harness.conic_process JOB``, started by ``conic.py``."""

import json
import sys
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

import cvxpy as cp

import blockip.bridges.cvxpy  # noqa: F401
from harness.conic_models import MODELS
from harness.stopwatch import Stopwatch, enough

OPTIONS = {"blockip": {"threads": 1}, "Clarabel": {"max_threads": 1}, "ECOS": {}}
#: Solves of the model, and of a tenth of it, between which the time of an iteration is compared.
ROUNDS = 3


class Compiled:
    """CVXPY's compilation is not timed."""

    def __init__(self, job, share=1.0):
        self.problem = MODELS[job["instance"]](round(share * job["scenarios"]))
        self.options, self.stopwatch = OPTIONS[job["solver"]], Stopwatch(limit=job["limit"])
        self.parts = self.problem.get_problem_data(job["solver"].upper(), solver_opts={})

    def solve(self, **options):
        problem, (data, chain, inverse) = self.problem, self.parts
        try:
            with self.stopwatch:
                solution = chain.solve_via_data(problem, data, solver_opts=self.options | options)
            problem.unpack_results(solution, chain, inverse)
        except cp.SolverError:
            return {"status": "failed", "seconds": self.stopwatch.seconds}
        return {
            "status": problem.status,
            "seconds": self.stopwatch.seconds,
            "objective": problem.value,
            "iterations": problem.solver_stats.num_iters,
        }

    def solve_with_clock(self):
        clock = []
        report = self.solve(callback=lambda _: clock.append(time.process_time()))
        return report | {"iteration_seconds": median(b - a for a, b in pairwise(clock))}


def own(job):
    """The least of each time. The two sizes take turns, so that drift hits both alike."""
    sizes = Compiled(job), Compiled(job, 0.1)
    whole, tenth = zip(*([s.solve_with_clock() for s in sizes] for _ in range(ROUNDS)), strict=True)
    each = [min(run["iteration_seconds"] for run in runs) for runs in (whole, tenth)]
    times = [run["seconds"] for run in whole]
    return whole[times.index(min(times))] | {"times": times, "growth": each[0] / each[1]}


def peer(job, path):
    """Written after each run, since the limit may end the next."""
    compiled, reports = Compiled(job), []
    while not enough([report["seconds"] for report in reports]):
        reports.append(compiled.solve())
        path.write_text(json.dumps(min(reports, key=lambda report: report["seconds"])))


def main(job):
    path = Path(job["folder"], "report.json")
    if job["solver"] == "blockip":
        path.write_text(json.dumps(own(job)))
    else:
        peer(job, path)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
