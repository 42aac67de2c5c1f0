"""The manual's table of the integer problems."""

import json
from pathlib import Path

from harness.markdown import duration, figure, outcome, table
from harness.ratios import Ratio, fastest

#: Where a run that will be ended from outside keeps its objective and bound.
PROGRESS = "progress.json"
#: The gap at which every solver may stop, unless a row has another.
GAP = 1e-4
PEERS = ("HiGHS", "SCIP")
OTHERS = {"simplex rounds": "Simplex rounds", "HiGHS": "HiGHS", "SCIP": "SCIP's Benders"}
#: By this share, one solver's bound may pass another's objective: their own tolerances.
SLACK = 1e-6


def last_progress(folder):
    path = Path(folder, PROGRESS)
    return json.loads(path.read_text()) if path.exists() else {}


def title(instance):
    family, *numbers = instance.split("-")
    if family == "facility":
        return f"{numbers[0]} sites, {int(numbers[1]):,} scenarios, seed {numbers[2]}"
    return f"binary supply chain, {numbers[0]} scenarios" if family == "supply" else instance


def race_of(row):
    """Rows are compared if they have the same instance and the same gap to reach."""
    return row["instance"], row.get("mip_gap", GAP)


def races(rows):
    """Each race's runs, by solver."""
    found = {}
    for row in rows:
        found.setdefault(race_of(row), {})[row["solver"]] = row
    return found


def race_title(instance, gap):
    return title(instance) + f", to {100 * gap:g}%" * (gap != GAP)


def _bracket(row):
    """The plan, the bound and their gap, as far as the run had them."""
    objective, bound = row.get("objective"), row.get("bound")
    cells = ["" if value is None else f"{value:.7g}" for value in (objective, bound)]
    if row["status"] != "time_limit" or None in (objective, bound):
        return [*cells, ""]
    return [*cells, f"{figure(100 * (objective - bound) / abs(objective))}%"]


def ratio(runs, names=PEERS):
    """Against runs of the same day, if ours is optimal and no bound contradicts a plan."""
    own, peers = runs["blockip"], [runs[name] for name in names if name in runs]
    peers = [peer for peer in peers if peer.get("day") == own.get("day")]
    known = [
        [run[key] for run in runs.values() if run.get(key) is not None]
        for key in ("objective", "bound")
    ]
    if all(known) and max(known[1]) - min(known[0]) > SLACK * abs(min(known[0])):
        return "fails the check"
    return Ratio.of(fastest(peers), own) or ""


def _first_plan(own):
    if "first_seconds" not in own:
        return ""
    above = 100 * (own["first_objective"] - own["objective"]) / abs(own["objective"])
    return f"{duration(own['first_seconds'])}, +{above:.1f}%"


def integer(rows):
    lines, latest = [], max(row.get("day", "") for row in rows)

    def cells(name, row):
        return [name + " †" * (row.get("day", "") != latest), *_bracket(row), outcome(row)]

    for race, runs in races(rows).items():
        own, name = runs["blockip"], race_title(*race)
        ours = [_first_plan(own), own.get("ended_by", ""), ratio(runs)]
        lines.append([name, *cells("blockip", own), *ours])
        for solver, shown in OTHERS.items():
            if solver in runs:
                lines.append(["", *cells(shown, runs[solver]), "", "", ""])
    header = [
        "Instance",
        "Solver",
        "Plan",
        "Bound",
        "Gap left",
        "Time",
        "First plan",
        "Ended by",
        "Ratio",
    ]
    clocks = " and ".join(sorted({row["clock"].replace("cpu", "CPU") for row in rows}))
    notes = f"Times are on the {clocks} clock."
    if any(row.get("day", "") != latest for row in rows):
        notes += " † marks a run kept from an earlier day, and so from an earlier blockip or limit."
        notes += " It gives no ratio."
    return f"{table(header, lines)}\n\n{notes}"
