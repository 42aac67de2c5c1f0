"""The manual's tables of the kernels' speed and of the profile."""

from harness import peer_tables
from harness.markdown import duration, figure, gigabytes, outcome, table
from harness.problems import title

#: The kinds of sweep over the blocks, and the other compiled code.
SWEEPS = ("Factor and Schur", "Right-hand sides", "Directions", "Steps and residuals", "PCG")
BORDER, OTHER = "Border", "Other kernels"


def _microseconds(seconds):
    return figure(1e6 * seconds)


def kernels(rows):
    first = rows[0]
    sets = list(first["seconds"])

    def cell(row, name):
        seconds = row["seconds"]
        if name not in seconds:
            return ""
        gained = name != "scalar" and "scalar" in seconds
        gain = f" ({seconds['scalar'] / seconds[name]:.1f}x)" if gained else ""
        return _microseconds(seconds[name] / row["scenarios"]) + gain

    def shares(row):
        best = min(row["seconds"].values())
        return [
            f"{row[a] / best / row[b]:.0%}" for a, b in (("bytes", "bandwidth"), ("flops", "dgemm"))
        ]

    lines = [[row["kernel"], *(cell(row, name) for name in sets), *shares(row)] for row in rows]
    text = (
        f"{table(['Kernel', *sets, 'Share of bandwidth', 'Share of `dgemm`'], lines)}\n\n"
        f"With {first['scenarios']} scenarios. One core reaches {gigabytes(first['bandwidth'])}/s, "
        f"and {figure(first['dgemm'] / 1e9)} Gflop/s in `dgemm`."
    )
    return text


def factor(rows):
    def work(run):
        return [f"{run['products']:.1e}", duration(run["seconds"])] if run else ["", ""]

    def line(row):
        share = row["products"] / row["seconds"] / row["dgemm"]
        return [title(row["instance"]), *work(row), f"{share:.0%}", *work(row.get("cholmod"))]

    header = ["Instance", "Multiply-adds", "Time", "Share of `dgemm`"]
    return table([*header, "CHOLMOD's multiply-adds", "CHOLMOD's time"], map(line, rows))


def profile(rows):
    names = [
        name for name in (*SWEEPS, BORDER, OTHER) if any(name in row["stages"] for row in rows)
    ]

    def line(row):
        shares = [row["stages"].get(name, 0.0) / row["seconds"] for name in names]
        shares += [1 - sum(shares), row["setup"]]
        return [
            peer_tables.name(row),
            outcome(row),
            row["iterations"],
            *(f"{s:.0%}" for s in shares),
        ]

    header = ["Instance", "Time", "Iterations", *names, "Outside the kernels", "Set-up"]
    return table(header, map(line, rows))
