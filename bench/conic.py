"""Time blockip, Clarabel and ECOS through CVXPY, on conic models with many scenarios."""

import sys
import tempfile
from importlib.metadata import distributions

from harness import records, runs
from harness.markdown import outcome

SCENARIOS = {
    "tracking": 10_000,
    "parity": 10_000,
    "entropic": 10_000,
    "wasserstein": 10_000,
    "feeder": 3_000,
    "rebalancing": 10_000,
}
#: CVXPY gives ECOS no power cones.
WITHOUT_ECOS = ("rebalancing",)
PACKAGES = ("cvxpy-base", "clarabel", "ecos")


def run(solver, instance, scenarios, limit=None):
    job = {"solver": solver, "instance": instance, "scenarios": scenarios, "limit": limit}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harness.conic_process"]
        report = runs.report_of(command, job | {"folder": folder}, threads=1)
    print(f"{instance}: {solver}: {outcome(report)}", flush=True)
    return job | report


def contest(instance, scenarios):
    """ECOS is cut off once it is slower than Clarabel."""
    own, clarabel = (run(solver, instance, scenarios) for solver in ("blockip", "Clarabel"))
    if instance in WITHOUT_ECOS:
        return own | {"peers": [clarabel]}
    limit = clarabel["seconds"] if clarabel["status"] == "optimal" else None
    return own | {"peers": [clarabel, run("ECOS", instance, scenarios, limit)]}


def main():
    parser = records.parser(__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the scenarios, for a trial")
    args = parser.parse_args()
    if missing := [name for name in PACKAGES if not any(distributions(name=name))]:
        parser.error(f"{', '.join(missing)} must be installed, as the extra [bench] does")
    rows = [contest(name, round(args.share * count)) for name, count in SCENARIOS.items()]
    records.save(args.results, "conic", rows, PACKAGES)


if __name__ == "__main__":
    main()
