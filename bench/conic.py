"""Time blockip and conic peers on CVXPY models with many scenarios, on one thread.

The models are a Python file's ``MODELS``, a dict of functions from a number of scenarios to
a problem. CVXPY's compilation is not timed. An iteration is also timed on a tenth of the scenarios.
"""

import argparse
import runpy
import statistics
import time
import warnings
from itertools import pairwise

import cvxpy as cp
from threadpoolctl import threadpool_limits

import blockip.bridges.cvxpy  # noqa: F401

OPTIONS = {"BLOCKIP": {"threads": 1}, "CLARABEL": {"max_threads": 1}, "ECOS": {}}
TIMED_ITERATIONS = 9


def timed(problem, solver, **options):
    """Processor seconds of the solve, or None if the solver has no optimum."""
    try:
        data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
        started = time.process_time()
        solution = chain.solve_via_data(problem, data, solver_opts=OPTIONS[solver] | options)
        seconds = time.process_time() - started
        problem.unpack_results(solution, chain, inverse)
    except cp.SolverError:
        return None
    return seconds if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) else None


def iteration_seconds(problem):
    """The median processor time of the first iterations."""
    clock = []

    def note(_):
        clock.append(time.process_time())
        return len(clock) > TIMED_ITERATIONS

    with warnings.catch_warnings(action="ignore"):
        timed(problem, "BLOCKIP", callback=note)
    return statistics.median(later - earlier for earlier, later in pairwise(clock))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("models", nargs="*", metavar="NAME[=SCENARIOS]", help="By default, all.")
    parser.add_argument("--scenarios", type=int, default=10_000)
    parser.add_argument("--peers", nargs="*", default=["CLARABEL", "ECOS"])
    arguments = parser.parse_args()
    models, ratios = runpy.run_path(arguments.file)["MODELS"], []
    for name, _, size in (given.partition("=") for given in arguments.models or models):
        count = int(size or arguments.scenarios)
        problem, seconds = models[name](count), {}
        growth = iteration_seconds(problem) / iteration_seconds(models[name](count // 10))
        print(f"{name:14}an iteration takes {growth:.1f} times that on a tenth", flush=True)
        for solver in ("BLOCKIP", *arguments.peers):
            if (taken := timed(problem, solver)) is None:
                print(f"{name:14}{solver:9} no answer", flush=True)
                continue
            seconds[solver], stats = taken, problem.solver_stats
            line = f"{name:14}{solver:9}{taken:8.2f} s{stats.num_iters:5} iterations"
            line += f"  {problem.status} {problem.value:.9g}"
            print(line, flush=True)
        if (own := seconds.pop("BLOCKIP", None)) and seconds:
            ratios.append(min(seconds.values()) / own)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"against the faster peer: geometric mean {mean:.1f}, least {min(ratios):.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
