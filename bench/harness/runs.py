"""Run blockip or a peer in a process of its own, and collect what it reports."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from harness import check
from harness.markdown import outcome
from harness.solvers import SOLVERS
from harness.stopwatch import LONG_SECONDS, TIME_OUT_CODES

BENCH = Path(__file__).resolve().parents[1]
#: How often `interleaved` makes each run, unless it takes longer than `LONGEST_REPEATED`.
ROUNDS = 5
LONGEST_REPEATED = 30.0
#: The characters that are kept of a failed run's error text.
LONGEST_ERROR = 300


def environment(threads=1):
    """A timed process gets the given threads, OpenBLAS's own choice of code, and bytecode."""
    dropped = ("OPENBLAS_", "PYTHONDONTWRITEBYTECODE")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    pools = ("OMP", "OPENBLAS", "MKL", "RAYON")
    return kept | {f"{pool}_NUM_THREADS": str(threads) for pool in pools}


def restart_for_timing():
    """Start this command again in that environment, for timings too short for a process each."""
    if dict(os.environ) != environment():
        os.execve(sys.executable, sys.orig_argv, environment())


def median_run(run):
    """The report of `run()`, or that with the median time of three if it is short."""
    reports = [run()]
    if reports[0]["status"] == "optimal" and reports[0]["seconds"] < LONG_SECONDS:
        reports += [run(), run()]
    return sorted(reports, key=lambda report: report["seconds"])[len(reports) // 2]


def interleaved(runs, firsts=None):
    """Make some runs in turn, several times, so that the machine's drift hits all of them alike.

    Each one's report is that of its median time, with all `times`. `firsts` are reports in hand.
    """
    series = [[first] for first in firsts or [run() for run in runs]]
    for _ in range(ROUNDS - 1):
        for run, own in zip(runs, series, strict=True):
            if own[-1]["status"] == "optimal" and own[0]["seconds"] <= LONGEST_REPEATED:
                own.append(run())
    return [_median(own) for own in series]


def _median(reports):
    """A run that fails once has failed."""
    if reports[-1]["status"] != "optimal":
        return reports[-1]
    middle = sorted(reports, key=lambda report: report["seconds"])[len(reports) // 2]
    return middle | {"times": [report["seconds"] for report in reports]}


def own(instance, *, given="structured", threads=1, ranks=0, limit=None, recheck=False, **options):
    """Time blockip's whole `solve`, of a problem `given` as "structured", "plain" or "shuffled".

    With `recheck`, the measures are the benchmark's own.
    """
    job = {"instance": instance, "given": given, "ranks": ranks, "limit": limit, "recheck": recheck}
    job["options"] = options | {"threads": threads}
    launcher = []
    if ranks:
        search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        launcher = [shutil.which("mpiexec", path=search) or "mpiexec", "-n", str(ranks)]
    with tempfile.TemporaryDirectory() as folder:
        command = [*launcher, sys.executable, "-m", "harness.own_process"]
        report = report_of(command, job | {"folder": folder}, threads)
    print(f"{instance}: blockip: {outcome(report)}", flush=True)
    return {"instance": instance, "solver": "blockip", **job["options"]} | report


def peer(solver, form, whole, limit, scale=1.0, hints=None):
    """Time a peer on a form of the plain problem `whole`, and check its answer on `whole`.

    The peer sees the objective times `scale`. `hints` are further fields of its model.
    """
    factor = scale * _sign(form.problem)
    arrays = vars(peer_model(form.problem, scale)) | (hints or {})
    for name in ("A", "Q"):
        matrix = arrays.pop(name)
        arrays |= {
            f"{name}_{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")
        }
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "model.npz"), **arrays)
        job = {"solver": solver, "limit": limit, "folder": folder}
        report = report_of([_python(solver), "-m", "harness.peer_process"], job, threads=1)
        if report["status"] == "optimal":
            with np.load(Path(folder, "answer.npz")) as answer:
                x, row_duals = form.restore(answer["x"], answer["row_duals"] / factor)
            report |= check.measures(whole, x, row_duals)
    return {"solver": solver, "version": version(solver), "scale": scale} | report


def peer_model(problem, scale=1.0):
    """A plain problem as the minimisation that the peers take."""
    factor = scale * _sign(problem)
    bounds = {name: getattr(problem, name) for name in ("lower", "upper", "row_lower", "row_upper")}
    A, Q = problem.A.copy(), factor * check.hessian(problem)
    for matrix in (A, Q):
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    return SimpleNamespace(c=factor * problem.c, A=A, Q=Q, **bounds)


def _sign(problem):
    return 1.0 if problem.sense == "min" else -1.0


@cache
def version(solver):
    """The installed version of a peer, or None."""
    code = "import sys, importlib.metadata as m; print(m.version(sys.argv[1]))"
    command = [_python(solver), "-c", code, SOLVERS[solver][1]]
    if not shutil.which(command[0]):
        return None
    return subprocess.run(command, capture_output=True, text=True).stdout.strip() or None


def _python(solver):
    """PIPS-IPM++ needs Python 3.12, so it may live in another environment."""
    other = os.environ.get("BLOCKIP_PIPS_PYTHON") if solver == "PIPS-IPM++" else None
    return os.path.abspath(other) if other else sys.executable


def report_of(command, job, threads):
    """Run a job in a process of its own, and read the report that it leaves in its folder."""
    process = subprocess.run(
        [*command, json.dumps(job)],
        cwd=BENCH,
        env=environment(threads),
        capture_output=True,
        text=True,
        errors="replace",
    )
    path = Path(job["folder"], "report.json")
    if process.returncode not in (0, *TIME_OUT_CODES):
        last = (process.stderr.strip() or process.stdout.strip()).rpartition("\n")[2][
            :LONGEST_ERROR
        ]
        error = f"exit code {process.returncode}" + (f": {last}" if last else "")
        print(f"the run ended with {error}", file=sys.stderr)
        return {"status": "crashed", "seconds": 0.0, "error": error}
    if path.exists():
        return json.loads(path.read_text())
    return {"status": "time_limit", "seconds": job["limit"]}
