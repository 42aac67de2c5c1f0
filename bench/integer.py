"""Integer decisions against HiGHS on the extensive form and SCIP's Benders, on one thread."""

import sys
import tempfile

from harness import integer_tables, problems, records, runs

FACILITIES = [
    f"facility-{sites}-{scenarios}-{seed}"
    for sites in (25, 50)
    for scenarios in (250, 1000)
    for seed in range(3)
]
SERVERS = ["sslp_5_25-50", "sslp_5_25-100", "sslp_10_50-50", "sslp_10_50-500"]
INSTANCES = [*FACILITIES, "supply-200", *SERVERS, "semi-2"]
#: These give every solver the same seconds, and compare the gaps.
FIXED_TIME = {"semi-2": 60.0}
#: No peer gets less than this, nor more than the second number unless that is under 20 times ours.
LEAST_SECONDS, MOST_SECONDS = 10.0, 240.0
#: With integer recourse the race is against HiGHS alone, and lasts at most this long.
SERVER_SECONDS = 120.0


def run(instance, solver, clock, limit=None):
    job = {"instance": instance, "solver": solver, "clock": clock, "limit": limit}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harness.integer_process"]
        report = runs.report_of(command, job | {"folder": folder}, threads=1)
        if report["status"] == "time_limit":
            report = integer_tables.last_progress(folder) | report
    print(instance, solver, report, flush=True)
    return {"instance": instance, "solver": solver, "clock": clock} | report


def race(instance, clock, factor):
    """Our run, then each other solver's, cut off at a multiple of our time."""
    fixed = FIXED_TIME.get(instance)
    own = runs.median_run(lambda: run(instance, "blockip", clock, fixed))
    limit = min(max(factor * own["seconds"], LEAST_SECONDS), max(20 * own["seconds"], MOST_SECONDS))
    if instance in SERVERS:
        others, limit = ["HiGHS"], min(limit, SERVER_SECONDS)
    else:
        others = ["HiGHS"] if fixed else ["simplex rounds", "HiGHS", "SCIP"]
    return [own, *(run(instance, solver, clock, fixed or limit) for solver in others)]


def main():
    parser = records.parser(__doc__)
    parser.add_argument("instances", nargs="*", help="all by default; others keep their old rows")
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall")
    parser.add_argument("--factor", type=float, default=20.0, help="peers get this times our time")
    args = parser.parse_args()
    if unknown := set(args.instances) - set(INSTANCES):
        parser.error(f"there is no instance {unknown.pop()!r}; there are {', '.join(INSTANCES)}")
    chosen = args.instances or INSTANCES
    public = problems.available([name for name in chosen if name in (*SERVERS, *FIXED_TIME)])
    chosen = [name for name in chosen if name in (*FACILITIES, "supply-200", *public)]
    path = args.results / "integer.json"
    old = records.load(path)["rows"] if args.instances and path.exists() else []
    rows = [row for row in old if row["instance"] not in chosen]
    rows += [row for name in chosen for row in race(name, args.clock, args.factor)]
    rows.sort(key=lambda row: INSTANCES.index(row["instance"]))
    records.save(args.results, "integer", rows, packages=("highspy", "pyscipopt"))


if __name__ == "__main__":
    main()
