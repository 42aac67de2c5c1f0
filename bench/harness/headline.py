"""The README's table: each kind of model against the best general and specialised solver."""

import math

from harness import check, integer_tables, peer_tables, ratios
from harness.markdown import outcome, table
from harness.suites import HEADLINE, PORTFOLIO, SCENARIOS, TIME_COUPLED

INTEGER = "facility-25-250-0"


def headline(rows, integer_rows=()):
    """From the rows of the peers' record, and those of the integer one."""
    everything = ratios.comparisons(rows)
    energy = peer_tables.public_energy(everything)
    grid = _named(everything, TIME_COUPLED)
    others = [each for each in everything if each.own["kind"] == TIME_COUPLED and each not in grid]
    typical = median(energy or others)
    shown = [*grid, *typical, *_named(everything, SCENARIOS), *_named(everything, PORTFOLIO)]
    lines = [_line(peer_tables.HEADINGS[each.own["kind"]], each) for each in shown]
    if len(energy) > 1:
        mean = [f"geometric mean of {len(energy)} energy models", "", ""]
        mean += [peer_tables.mean_ratio(energy) or "", "", ""]
        lines.insert(shown.index(*typical) + 1, [peer_tables.HEADINGS[TIME_COUPLED], *mean])
    lines += _integer_lines(integer_rows)
    lines += [_line("A loss", each) for each in worst_loss(everything) if each not in shown]
    return table(["Kind", "Instance", "blockip", *peer_tables.RIVALS], lines)


def median(comparisons):
    """A list of the one with the middle ratio, or the lower of two; empty if there are none."""
    ordered = sorted(comparisons, key=lambda each: each.ratio(each.general) or (0,))
    return ordered[(len(ordered) - 1) // 2 :][:1]


def worst_loss(comparisons):
    """A list of the one on which blockip's defaults lose most seconds; empty if they never lose."""

    def lost(each):
        own = each.own["seconds"] if check.verified(each.own) else math.inf
        solved = [row["seconds"] for row in each.peers if row["status"] == "optimal"]
        return own - min(solved) if solved else 0

    losses = [each for each in comparisons if lost(each) > 0 and not peer_tables.unsifted(each.own)]
    return sorted(losses, key=lost)[-1:]


def _named(comparisons, kind):
    return [each for name in HEADLINE[kind] for each in comparisons if each.own["instance"] == name]


def _integer_lines(rows):
    race = INTEGER, integer_tables.GAP
    runs = {row["solver"]: row for row in rows if integer_tables.race_of(row) == race}
    if not runs:
        return []
    line = [
        "Integer",
        f"facility location, {integer_tables.title(INTEGER)}",
        outcome(runs["blockip"]),
    ]
    for solver, words in (("HiGHS", "HiGHS"), ("SCIP", "SCIP's Benders")):
        peer = runs[solver] | {"solver": words}
        line += peer_tables.rival_cells([peer], integer_tables.ratio(runs, [solver]))
    return [line]


def _line(kind, comparison):
    own = comparison.own
    cells = peer_tables.name(own), peer_tables.own_cell(own), *peer_tables.both_rivals(comparison)
    return [kind, *cells]
