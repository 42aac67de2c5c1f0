"""The README's table: each kind of model against the fastest of all the other solvers."""

import math

from harness import check, integer_tables, peer_tables, ratios
from harness.markdown import outcome, table
from harness.suites import HEADLINE, PORTFOLIO, SCENARIOS, TIME_COUPLED

#: One that HiGHS finishes.
INTEGER = "sslp_5_25-50"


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
        ratio = ratios.mean([each.ratio(each.peers) for each in energy])
        mean = [f"geometric mean of {len(energy)} energy models", "", "", ratio or ""]
        lines.insert(shown.index(*typical) + 1, [peer_tables.HEADINGS[TIME_COUPLED], *mean])
    lines += _integer_lines(integer_rows)
    lines += [_line("A loss", each) for each in worst_loss(everything) if each not in shown]
    return table(["Kind", "Instance", "blockip", "Fastest other solver", "Ratio"], lines)


def median(comparisons):
    """A list of the one with the middle ratio, or the lower of two; empty if there are none."""
    ordered = sorted(comparisons, key=lambda each: each.ratio(each.peers) or (0,))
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
    """`INTEGER`, and the race that HiGHS wins by most seconds."""
    races, lost = integer_tables.races(rows), {}
    for race, runs in races.items():
        ratio = integer_tables.ratio(runs, ["HiGHS"])
        if isinstance(ratio, ratios.Ratio) and ratio.value < 1 and not ratio.is_bound:
            lost[race] = runs["blockip"]["seconds"] - runs["HiGHS"]["seconds"]
    shown = {"Integer": (INTEGER, integer_tables.GAP)}
    shown["A loss, integer"] = max(lost, key=lost.get, default=None)
    return [_integer_line(kind, race, races[race]) for kind, race in shown.items() if race in races]


def _integer_line(kind, race, runs):
    rival = peer_tables.rival_cells([runs["HiGHS"]], integer_tables.ratio(runs, ["HiGHS"]))
    return [kind, integer_tables.race_title(*race), outcome(runs["blockip"]), *rival]


def _line(kind, comparison):
    own, peers = comparison
    rival = peer_tables.rival_cells(peers, comparison.ratio(peers))
    return [kind, peer_tables.name(own), peer_tables.own_cell(own), *rival]
