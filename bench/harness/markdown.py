"""Figures and tables as the manual shows them."""


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def figure(value):
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 999.5 else f"{value:#.3g}".rstrip(".")


def duration(seconds):
    return f"{figure(seconds)} s" if seconds >= 0.1 else f"{figure(1000 * seconds)} ms"


def gigabytes(count):
    return f"{figure(count / 1e9)} GB"


def outcome(row):
    """A run's time with its spread, a time-out as a lower bound, and a failure by its name."""
    if row["status"] == "time_limit":
        return f"> {duration(row['seconds'])}"
    if row["status"] != "optimal":
        return row["status"]
    times = row.get("times", ())
    spread = f" ({duration(min(times))} to {duration(max(times))})" if len(times) > 1 else ""
    return duration(row["seconds"]) + spread
