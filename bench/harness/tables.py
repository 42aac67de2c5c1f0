"""The manual's table for each kind of record."""

import numpy as np

from harness import check
from harness.conic_table import conic
from harness.integer_tables import integer
from harness.kernel_tables import factor, kernels, profile
from harness.markdown import duration, gigabytes, outcome, table
from harness.peer_tables import name, peers
from harness.problems import title
from harness.ratios import Ratio

#: Added to each Netlib time in the geometric mean, so that the tiny problems do not decide it.
SHIFT_SECONDS = 0.1


def _if_solved(cell):
    """A cell that is empty for a run that did not end at an optimum."""
    return lambda row: cell(row) if row["status"] == "optimal" else ""


def _columns(columns, rows):
    return table(list(columns), [[cell(row) for cell in columns.values()] for row in rows])


def _over(other, row):
    return Ratio.of(other, row) or ""


SOLVE = {
    "Instance": name,
    "Variables": _if_solved(lambda row: f"{row['variables']:,}"),
    "Time": outcome,
    "Iterations": _if_solved(lambda row: row["iterations"]),
    "Peak memory": _if_solved(lambda row: gigabytes(row["memory"])),
}


def growth(rows):
    """Each figure is followed by its multiple of that in the first row of its series."""
    firsts = {row["series"]: row for row in reversed(rows)}

    def column(key, words):
        def cell(row):
            first = firsts[row["series"]]
            alone = first is row or first["status"] != "optimal"
            return words(row[key]) + ("" if alone else f" ({row[key] / first[key]:.1f}x)")

        return _if_solved(cell)

    columns = {
        "Variables": column("variables", "{:,}".format),
        "Time": lambda row: outcome(row) + column("seconds", lambda _: "")(row),
        "Peak memory": column("memory", gigabytes),
        "Time per iteration": column("iteration_seconds", duration),
    }
    return _columns(SOLVE | columns, rows)


def _speed_up(row):
    """Two cores do not give more than twice: the machine's speed changed between the runs."""
    ratio = _over(row, row["two"])
    if not ratio or ratio.value <= 2:
        return ratio
    one, two = (run.get("times", [run["seconds"]]) for run in (row, row["two"]))
    return "2, within the spread" if min(one) <= 2 * max(two) else "unsteady machine"


def parallel(rows):
    columns = {
        "Instance": name,
        "On": lambda row: row["kind"],
        "One": outcome,
        "Two": lambda row: outcome(row["two"]),
        "Speed-up": _speed_up,
        "Peak memory of one of the two": lambda row: SOLVE["Peak memory"](row["two"]),
    }
    one, two = np.max([row["bandwidths"] for row in rows], axis=0)
    return (
        f"{_columns(columns, rows)}\n\nAdding two large arrays into a third, NumPy moves "
        f"{gigabytes(one)}/s on one core and {gigabytes(two)}/s on two."
    )


def largest(rows):
    more = {
        "Objective": _if_solved(lambda row: f"{row['objective']:.10g}"),
        "Worst measure": _if_solved(lambda row: f"{max(row[m] for m in check.MEASURES):.0e}"),
    }
    return _columns(SOLVE | more, rows)


def shuffled(rows):
    columns = {
        "Instance": name,
        "Structured": outcome,
        "One shuffled matrix": lambda row: outcome(row["shuffled"]),
        "Shuffled over structured": lambda row: _over(row["shuffled"], row),
    }
    return _columns(columns, rows)


def resolving(rows):
    def each(run, row):
        """A step's share of a series."""
        return outcome(run | {"seconds": run.get("seconds", 0) / row["steps"]})

    def own(run, row):
        return f"{each(run, row)}, {run['iterations'] / row['steps']:.1f} iterations"

    columns = {
        "Instance": lambda row: title(row["instance"]),
        "Change": lambda row: row["change"],
        "`Solver`": lambda row: own(row, row),
        "Cold `solve`": lambda row: own(row["cold"], row),
        "Ratio to cold": lambda row: _over(row["cold"], row),
        "Warm HiGHS simplex": lambda row: each(row["peer"], row),
        "Ratio to HiGHS": lambda row: _over(row["peer"], row),
    }
    return _columns(columns, rows)


def _against_highs(label, rows, peer):
    columns = {
        "blockip": outcome,
        peer: lambda row: outcome(row["peer"]),
        "Ratio": lambda row: _over(row["peer"], row),
    }
    return _columns(label | columns, rows)


def netlib(rows):
    def mean(runs):
        logarithms = np.log([run["seconds"] + SHIFT_SECONDS for run in runs])
        return {"status": "optimal", "seconds": np.exp(logarithms.mean()) - SHIFT_SECONDS}

    sides = rows, [row["peer"] for row in rows]
    both = [row for row in rows if row["status"] == row["peer"]["status"] == "optimal"]
    means = mean(both) | {"peer": mean(row["peer"] for row in both)}
    means["instance"] = f"geometric mean of {len(both)}, shifted by {SHIFT_SECONDS} s"
    worst = sorted(both, key=lambda row: row["peer"]["seconds"] - row["seconds"])[:3]
    own, other = (sum(run["status"] == "optimal" for run in side) for side in sides)
    return (
        f"Of {len(rows)} problems, blockip solves {own} and HiGHS {other}. Under the mean are "
        "those on which blockip fares worst, in seconds.\n\n"
    ) + _against_highs({"Problem": lambda row: row["instance"]}, [means, *worst], "HiGHS IPX")


def grids(rows):
    def hipo(cell):
        return lambda row: cell(row) if "peer" in row else ""

    columns = {
        "HiGHS HiPO": hipo(lambda row: outcome(row["peer"])),
        "Ratio": hipo(lambda row: _over(row["peer"], row)),
    }
    return _columns(SOLVE | columns, rows)


def reader(rows):
    label = {"File": lambda row: f"{row['format']}, {row['bytes'] / 1e6:.0f} MB"}
    return _against_highs(label, [row | {"status": "optimal"} for row in rows], "HiGHS")


TABLES = {"scenarios": growth, "periods": growth} | {
    function.__name__: function
    for function in (
        *(peers, integer, resolving, parallel, largest, shuffled),
        *(netlib, reader, kernels, profile, grids, factor, conic),
    )
}
