"""Write the saved records into the tables of the manual and the README."""

import re

from harness import headline, records, tables
from harness.problems import ROOT

#: Two records of the same run that differ by more than this were not both made on a quiet machine.
DISAGREEMENT = 1.5


def fill(page, name, text):
    """Replace what a page holds between ``<!-- name -->`` and ``<!-- /name -->``."""
    old = page.read_text(encoding="utf-8")
    span = re.search(rf"<!-- {name} -->\n(.*?)<!-- /{name} -->", old, re.DOTALL)
    if span is None:
        raise SystemExit(f"{page} has no place marked for {name}")
    page.write_text(f"{old[: span.start(1)]}\n{text}\n\n{old[span.end(1) :]}", encoding="utf-8")


def setting(saved):
    """The machine and the versions, with the records' names wherever they differ."""

    def told(values):
        users = {}
        for name, value in values.items():
            users.setdefault(value, []).append(name)
        if len(users) == 1:
            return next(iter(users))
        return " or ".join(f"{value} ({', '.join(names)})" for value, names in users.items())

    versions = {}
    for name, record in saved.items():
        for package, version in record["versions"].items():
            versions.setdefault(package, {})[name] = version
    machine = told({name: record["machine"] for name, record in saved.items()})
    software = ", ".join(f"{package} {told(each)}" for package, each in versions.items())
    return f"Measured on: {machine}; {software}."


def disagreements(saved):
    """A line for each run of blockip whose times in two records cannot both stand."""
    times = {}
    for name, record in saved.items():
        for row in record["rows"]:
            if row.get("solver") == "blockip" and row["status"] == "optimal" and "threads" in row:
                key = row["instance"], row.get("method", "auto"), row["threads"]
                times.setdefault(key, {}).setdefault(name, row["seconds"])
    return [
        f"{instance} ({method}) takes " + ", ".join(f"{s:.3g} s in {n}" for n, s in each.items())
        for (instance, method, _), each in times.items()
        if max(each.values()) > DISAGREEMENT * min(each.values())
    ]


def write(folder, root):
    """Fill the pages under `root` from the records in `folder`, and return their names."""
    page, paths = (
        root / "docs" / "benchmarks.md",
        {path.stem: path for path in folder.glob("*.json")},
    )
    saved = {name: records.load(paths[name]) for name in tables.TABLES if name in paths}
    if "peers" not in saved:
        raise SystemExit(f"{folder} holds no peers.json; `make bench` writes it")
    for line in disagreements(saved):
        print(f"measure again: {line}")
    for name, table in tables.TABLES.items():
        fill(page, name, table(saved[name]["rows"]) if name in saved else "Not measured.")
    fill(page, "machine", setting(saved))
    rows = [saved[name]["rows"] for name in ("peers", "integer") if name in saved]
    fill(root / "README.md", "headline", headline.headline(*rows))
    return list(saved)


if __name__ == "__main__":
    print("wrote:", ", ".join(write(records.parser(__doc__).parse_args().results, ROOT)))
