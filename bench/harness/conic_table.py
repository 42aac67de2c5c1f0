"""The manual's table of conic models."""

from math import isclose

from harness.markdown import outcome, table
from harness.ratios import Ratio, fastest, mean

TITLES = {
    "tracking": "CVaR with a limit on tracking error",
    "parity": "CVaR risk parity",
    "entropic": "Entropic value at risk",
    "wasserstein": "Wasserstein-robust portfolio",
    "feeder": "Feeder under DistFlow",
    "rebalancing": "Rebalancing with market impact",
}
PEERS = ("Clarabel", "ECOS")
#: A ratio needs blockip's objective this near to that of a peer that finished.
AGREEMENT = 1e-5


def _ratio(own):
    """A peer that gave up just short of its tolerance still counts with its time."""
    peers = [peer | {"status": peer["status"].removesuffix("_inaccurate")} for peer in own["peers"]]
    answers = [peer["objective"] for peer in peers if peer["status"] == "optimal"]
    ratio = Ratio.of(fastest(peers), own)
    checked = ratio and any(isclose(own["objective"], a, rel_tol=AGREEMENT) for a in answers)
    return ratio if checked else None


def _peer(own, solver):
    for peer in own["peers"]:
        if peer["solver"] == solver:
            rough = peer["status"] == "optimal_inaccurate"
            return (
                f"{outcome(peer | {'status': 'optimal'})}, inaccurate" if rough else outcome(peer)
            )
    return ""


def conic(rows):
    ratios = [_ratio(row) for row in rows]
    lines = [
        [
            *(TITLES[row["instance"]], f"{row['scenarios']:,}", outcome(row)),
            row.get("iterations", ""),
            f"{row['growth']:.1f}" if "growth" in row else "",
            *(_peer(row, solver) for solver in PEERS),
            ratio or "not checked",
        ]
        for row, ratio in zip(rows, ratios, strict=True)
    ]
    header = ["Model", "Scenarios", "blockip", "Iterations", "Growth", *PEERS, "Ratio"]
    return table(header, [*lines, ["Geometric mean", *[""] * 6, mean(ratios) or ""]])
