"""One run on an integer problem: ``python -m harness.integer_process JOB``."""

import json
import sys
from math import isfinite
from pathlib import Path

import highspy
import numpy as np
import scipy.linalg  # noqa: F401 (the first solve would import it, and no peer's imports are timed)

import blockip
import blockip.solver
from blockip.model.edits import with_values
from harness import check, problems
from harness.integer_tables import GAP, PROGRESS
from harness.simplex_rounds import SimplexRounds
from harness.stopwatch import Stopwatch

#: The words of a result's message for the search that ended it, and the table's.
SEARCHES = {"Benders": "Benders", "by pieces": "pieces", "HiGHS": "HiGHS on the whole"}


def load(name):
    family, *numbers = name.split("-")
    if family == "facility":
        sites, scenarios, seed = map(int, numbers)
        return blockip.instances.facility_location(scenarios, sites=sites, seed=seed)
    if family == "supply":
        return blockip.instances.supply_chain(int(numbers[0]), binary=True)
    if name in (servers := problems.public("smps")):
        return blockip.read_smps(servers[name]["core"], integers=True)
    row = problems.public("energy").get(name, {"file": name})
    return blockip.read_mps(row["file"], integers=True)


def bracket(objective, bound):
    known = {"objective": objective, "bound": bound}
    return {
        key: value if isfinite(value) and abs(value) < 1e19 else None
        for key, value in known.items()
    }


def own(problem, job):
    """The answer counts only if the benchmark finds it integral and feasible."""
    stopwatch, limit, first = Stopwatch(job["clock"]), job["limit"], []

    def watch(record):
        now = stopwatch.now() - stopwatch.start
        if isfinite(record.objective) and not first:
            first.append({"first_seconds": now, "first_objective": record.objective})
        return limit is not None and now >= limit

    wall = limit if job["clock"] == "wall" else None
    with stopwatch:
        result = blockip.solve(
            problem, threads=1, mip_gap=job.get("gap", GAP), time_limit=wall, callback=watch
        )
    status = "time_limit" if result.status == "interrupted" else str(result.status)
    if isfinite(result.objective):
        whole, x = problem.extensive_form(), result.x
        found = check.measures(whole, x, result.row_duals, result.bound_duals)
        exact = (x[whole.integer] % 1 == 0).all() and found["primal"] <= 1e-8
        if not exact or check.error(result.objective, found["objective"]) > 1e-9:
            status = "rejected"
    report = {"status": status, "seconds": stopwatch.seconds, "nodes": result.nodes}
    report["ended_by"] = next((v for k, v in SEARCHES.items() if k in result.message), "")
    return report | bracket(result.objective, result.bound) | (first[0] if first else {})


def simplex_rounds(problem, job):
    blockip.solver.ArrowheadSolver = SimplexRounds
    with Stopwatch(job["clock"], job["limit"]):
        return own(problem, job | {"limit": None})


def highs(problem, job):
    """It is ended from outside, since it looks at no clock for long stretches."""
    p, engine, seen = problem.extensive_form(), highspy.Highs(), []
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": job["gap"]}.items():
        engine.setOptionValue(name, value)
    engine.passModel(
        *(*p.A.shape[::-1], p.A.nnz, 1, 1, p.offset, p.c, p.lower, p.upper),
        *(p.row_lower, p.row_upper, p.A.indptr, p.A.indices, p.A.data, p.integer.astype(np.int32)),
    )

    def note(event):
        now = [bracket(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)]
        if now != seen:
            seen[:], path = now, Path(job["folder"], PROGRESS)
            path.with_suffix(".new").write_text(json.dumps(now[0]))
            path.with_suffix(".new").replace(path)

    engine.cbMipInterrupt += note
    engine.cbMipImprovingSolution += note
    with Stopwatch(job["clock"], job["limit"]) as stopwatch:
        engine.run()
    solved, info = engine.getModelStatus() == highspy.HighsModelStatus.kOptimal, engine.getInfo()
    report = {"status": "optimal" if solved else "failed", "seconds": stopwatch.seconds}
    return report | bracket(info.objective_function_value, info.mip_dual_bound)


def scip(problem, job):
    """Its SMPS reader builds the decomposition, and needs a row in the first stage."""
    import pyscipopt

    first, folder = problem.first_stage, Path(job["folder"])
    harmless = {"A": np.ones((1, first.c.size)), "row_lower": 0.0, "row_upper": np.inf}
    blockip.write_smps(
        with_values(problem, first_stage=with_values(first, **harmless)), folder / "m"
    )
    (folder / "m.smps").write_text("m.cor\nm.tim\nm.sto\n")
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"reading/storeader/usebenders": True, "limits/gap": job["gap"]})
    model.setParam("timing/clocktype", 1 if job["clock"] == "cpu" else 2)
    model.readProblem(str(folder / "m.smps"))
    model.setParam("limits/time", job["limit"])
    with Stopwatch(job["clock"], 1.2 * job["limit"] + 10) as stopwatch:
        model.optimize()
    statuses = {"optimal": "optimal", "gaplimit": "optimal", "timelimit": "time_limit"}
    report = {"status": statuses.get(model.getStatus(), "failed"), "seconds": stopwatch.seconds}
    return report | bracket(model.getPrimalbound(), model.getDualbound())


RUNS = {"blockip": own, "simplex rounds": simplex_rounds, "HiGHS": highs, "SCIP": scip}

if __name__ == "__main__":
    given = json.loads(sys.argv[1])
    outcome = RUNS[given["solver"]](load(given["instance"]), given)
    Path(given["folder"], "report.json").write_text(json.dumps(outcome))
