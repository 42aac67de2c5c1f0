"""The manual's tables of blockip against the peers."""

from harness import check, problems, ratios
from harness.markdown import duration, outcome, table
from harness.solvers import SOLVERS
from harness.suites import FRAMEWORKS, KINDS, PORTFOLIO, SCENARIOS, TIME_COUPLED, UNSTRUCTURED

HEADINGS = {
    SCENARIOS: "Many scenarios",
    TIME_COUPLED: "Time-coupled",
    FRAMEWORKS: "The frameworks' own examples",
    PORTFOLIO: "Portfolio",
    UNSTRUCTURED: "No structure",
}
RIVALS = ["Best general solver", "Ratio", "Best specialised", "Ratio"]


def peers(rows):
    """A table for each kind of model, then each peer's own times."""
    everything, parts = ratios.comparisons(rows), [runs_behind(rows)]
    for kind in KINDS:
        if group := [each for each in everything if each.own["kind"] == kind]:
            parts += [f"### {HEADINGS[kind]}", _kind_table(group)]
    raced = [solver for solver in SOLVERS if any(row["solver"] == solver for row in rows)]
    lines = [
        [name(each.own), *(_peer_cell(solver, each.peers) for solver in raced)]
        for each in everything
        if not unsifted(each.own)
    ]
    parts += ["### Each peer", table(["Instance", *raced], lines)]
    return "\n\n".join(parts + errors(rows))


def errors(rows):
    """A list of what the peers said where they crashed or were not run, if any did."""
    said = {}
    for row in rows:
        if "error" in row:
            text = row["error"].replace("`", "'")
            said.setdefault((row["solver"], row["status"], text), []).append(row["instance"])
    lines = [
        f"- {solver}, {status} on {', '.join(dict.fromkeys(instances))}: `{text}`"
        for (solver, status, text), instances in said.items()
    ]
    return ["\n".join(lines)] if lines else []


def runs_behind(rows):
    """Says whether the times are of one run."""
    count = len({row["run"] for row in rows})
    if count == 1:
        return "All these times are of one run."
    return f"These times are of {count} runs, which repeated some instances or blockip alone."


def name(own):
    return problems.title(own["instance"]) + (", without sifting" if unsifted(own) else "")


def own_cell(own):
    wrong = own["status"] == "optimal" and not check.verified(own)
    return "fails the check" if wrong else outcome(own)


def rival_cells(rows, ratio):
    """The fastest of some peers, or their least cut-off and who had none; and the ratio."""
    best = ratios.fastest(rows)
    if best is not None and best["status"] == "optimal":
        return [f"{ratios.label(best)}: {outcome(best)}", ratio or ""]
    timed = {row["solver"] for row in rows if row["status"] in ratios.TIMED}
    words = [f"{row['solver']} {row['status']}" for row in rows if row["solver"] not in timed]
    if len(timed) == 1:
        words.insert(0, f"{best['solver']}: {outcome(best)}")
    elif timed:
        words.insert(0, f"none in {duration(best['seconds'])}")
    return ["; ".join(dict.fromkeys(words)), ratio or ""]


def _both_rivals(comparison):
    groups = comparison.general, comparison.specialised
    return [cell for rows in groups for cell in rival_cells(rows, comparison.ratio(rows))]


def public_energy(comparisons):
    return [
        each
        for each in comparisons
        if each.own["kind"] == TIME_COUPLED and not problems.generator(each.own["instance"])
    ]


def unsifted(own):
    """`method="direct"` turns sifting off."""
    return own["method"] == "direct"


def _kind_table(group):
    header = ["Instance", "Variables", "blockip", *RIVALS]
    lines = []
    for each in group:
        size = f"{each.own['variables']:,}" if "variables" in each.own else ""
        lines.append([name(each.own), size, own_cell(each.own), *_both_rivals(each)])
    files = public_energy(group) or [each for each in group if each.own["kind"] == FRAMEWORKS]
    files = [each for each in files if _solved(each)]
    if len(files) > 1:
        mean = ratios.mean([each.ratio(each.general) for each in files]) or ""
        lines.append([f"geometric mean of the {len(files)} files", "", "", "", mean, "", ""])
    width = len(header) if any(each.specialised for each in group) else -2
    return table(header[:width], [line[:width] for line in lines])


def _solved(comparison):
    """A model that nobody solves has no ratio, and stays out of a mean."""
    return any(row["status"] == "optimal" for row in (comparison.own, *comparison.general))


def _peer_cell(solver, rows):
    """A peer's least time or cut-off over its forms, and how any others ended."""
    rows = [row for row in rows if row["solver"] == solver]
    best, words = ratios.fastest(rows), []
    if best is not None:
        words.append(outcome(best))
        if best["status"] == "optimal" and best["form"] != "extensive":
            words[0] += f" ({best['form']})"
        if best.get("highs_seconds"):
            words[0] += f" ({duration(best['highs_seconds'])} in HiGHS)"
    untimed = [row for row in rows if row["status"] not in ratios.TIMED]
    for status in dict.fromkeys(row["status"] for row in untimed):
        forms = [row["form"] for row in untimed if row["status"] == status]
        words.append(status if len(forms) == len(rows) else f"{status} ({', '.join(forms)})")
    return "; ".join(words)
