"""Integer decisions against HiGHS on the extensive form and SCIP's Benders, on one thread."""

import sys
import tempfile
from datetime import date
from pathlib import Path

from harness import integer_tables, problems, records, runs

FACILITIES = [
    f"facility-{sites}-{scenarios}-{seed}"
    for sites in (25, 50)
    for scenarios in (250, 1000)
    for seed in range(3)
]
SERVERS = ["sslp_5_25-50", "sslp_5_25-100", "sslp_10_50-50", "sslp_10_50-500"]
#: HiGHS and blockip get the same seconds on these, and the gaps are compared.
FIXED_TIME = [
    *("semi-2", "sizes-10", "dcap233-200"),
    *("genx-1", "genx-7", "tulipa-1-168h", "tulipa-1-672h", "tulipa-2-168h", "sienna-dc-24"),
]
INSTANCES = [*FACILITIES, "supply-200", *SERVERS, *FIXED_TIME]
#: No peer gets less than this, nor more than the second number unless that is under 20 times ours.
LEAST_SECONDS, MOST_SECONDS = 10.0, 240.0
#: With integer recourse the race is against HiGHS alone, and lasts at most this long.
SERVER_SECONDS = 120.0
PACKAGES = ("highspy", "pyscipopt")


def run(instance, solver, args, limit=None):
    job = {"instance": instance, "solver": solver, "clock": args.clock, "limit": limit}
    job["gap"] = args.gap
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harness.integer_process"]
        report = runs.report_of(command, job | {"folder": folder}, threads=1)
        if report["status"] == "time_limit":
            report = integer_tables.last_progress(folder) | report
    print(instance, solver, report, flush=True)
    row = {"instance": Path(instance).name, "solver": solver, "clock": args.clock}
    return row | {"mip_gap": args.gap, "day": date.today().isoformat()} | report


def race(instance, args):
    """Our run, then each other solver's, cut off at a fixed time or at a multiple of ours."""
    solvers = ["blockip", *args.against]
    if instance in FIXED_TIME or instance not in INSTANCES:
        pairs = zip(("blockip", "HiGHS"), args.seconds, strict=True)
        return [run(instance, solver, args, limit) for solver, limit in pairs if solver in solvers]
    own, factor = runs.median_run(lambda: run(instance, "blockip", args)), args.factor
    limit = min(max(factor * own["seconds"], LEAST_SECONDS), max(20 * own["seconds"], MOST_SECONDS))
    if instance in SERVERS:
        others, limit = ["HiGHS"], min(limit, SERVER_SECONDS)
    else:
        others = ["simplex rounds", "HiGHS", "SCIP"]
    return [own, *(run(instance, solver, args, limit) for solver in others if solver in solvers)]


def merged(old, new):
    """The old rows but those of the same runs as the new, in the order of the table."""
    rows = {(*integer_tables.race_of(row), row["solver"]): row for row in (*old, *new)}
    places = {name: place for place, name in enumerate(INSTANCES)}
    return sorted(rows.values(), key=lambda row: places.get(row["instance"], len(places)))


def main():
    parser = records.parser(__doc__)
    parser.add_argument("instances", nargs="*", help="names or MPS files; others keep their rows")
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall")
    parser.add_argument("--factor", type=float, default=20.0, help="peers get this times our time")
    parser.add_argument(
        "--seconds",
        type=float,
        nargs=2,
        default=(60, 60),
        help="ours and HiGHS's, where they are fixed",
    )
    parser.add_argument(
        "--gap", type=float, default=integer_tables.GAP, help="at which every solver may stop"
    )
    parser.add_argument(
        "--against",
        nargs="*",
        choices=integer_tables.OTHERS,
        default=list(integer_tables.OTHERS),
        help="the solvers to run beside blockip; the others keep their rows",
    )
    args = parser.parse_args()
    files = [str(Path(name).resolve()) for name in args.instances if Path(name).is_file()]
    if unknown := {name for name in args.instances if not Path(name).is_file()} - set(INSTANCES):
        parser.error(f"there is no instance {unknown.pop()!r}; there are {', '.join(INSTANCES)}")
    chosen = args.instances or INSTANCES
    public = problems.available([name for name in chosen if name in (*SERVERS, *FIXED_TIME)])
    chosen = [name for name in chosen if name in (*FACILITIES, "supply-200", *public)]
    path = args.results / "integer.json"
    rows = records.load(path)["rows"] if path.exists() else []
    for name in (*chosen, *files):
        rows = merged(rows, race(name, args))
        records.write(args.results, "integer", rows, PACKAGES)
    records.save(args.results, "integer", rows, PACKAGES)


if __name__ == "__main__":
    main()
