"""Time blockip beside HiGHS, PIQP, Clarabel, PIPS-IPM++ and an L-shaped method, one thread each.

Every peer tries every form that suits it, until one of its class has finished. The winners and
blockip are then timed in turn. The record is saved after each instance.
A run of some instances keeps the saved rows of the others.

    python bench/peers.py                        everything, in about 80 minutes
    python bench/peers.py --patience 60          the same, with ratios that may be lower bounds
    python bench/peers.py portfolio env-8232     some kinds or instances
    python bench/peers.py --blockip-only         against the peers' saved times
"""

from datetime import UTC, datetime

from harness import peer_tables, ratios, records, runs, suites
from harness.contest import Contest, own_runs


def arguments():
    parser = records.parser(__doc__)
    add = parser.add_argument
    add("names", nargs="*", help=f"instances such as power-qp-50, or {', '.join(suites.KINDS)}")
    add("--blockip-only", action="store_true", help="keep the peers' saved times")
    add("--least", type=float, default=10, help="seconds for each peer at first")
    add("--limit", type=float, default=10, help="the most seconds for a peer")
    add("--patience", type=float, default=600, help="the same for the README's instances")
    return parser.parse_args()


def measure(case, saved, args, run):
    """An instance's new rows, each marked with the `run` that timed it."""
    own = own_runs(case, max(args.limit, args.patience))
    if args.blockip_only:
        kept = [row for row in saved if row["solver"] != "blockip"]
        return [row | run for row in runs.interleaved(own)] + kept
    winners = [
        ratios.label(best)
        for old in ratios.comparisons(saved)
        for best in map(ratios.fastest, (old.general, old.specialised))
        if best and best["status"] == "optimal"
    ]
    firsts = [each() for each in own]
    contest = Contest(case, firsts[0])
    patience = args.patience if suites.is_in_headline(case) else 0
    trials = contest.trials(args.least, args.limit, patience, [case.favourite, *winners])
    return [row | run for row in contest.repeated(own, firsts, trials)]


def main():
    args = arguments()
    path, run = (
        args.results / "peers.json",
        {"run": f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S.%f} UTC"},
    )
    record, saved = records.load(path) if path.exists() else {"rows": []}, {}
    for row in record["rows"]:
        saved.setdefault(row["instance"], []).append(row)
    kept = dict(saved) if args.names or args.blockip_only else {}
    if kept and record["machine"] != records.machine():
        raise SystemExit(f"{path} is from another machine: run everything, or give --results")

    cases = suites.chosen(args.names)
    if not cases:
        raise SystemExit("there is nothing to run")
    for case in cases:
        kept[case.instance] = measure(case, saved.get(case.instance, []), args, run)
        rows = [row for group in kept.values() for row in group]
        records.write(args.results, "peers", rows)
    print(f"\n{peer_tables.peers(rows)}\n")


if __name__ == "__main__":
    main()
