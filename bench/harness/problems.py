"""The problems that the benchmarks solve, by name."""

import csv
import os
import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import blockip
from harness import portfolios

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("BLOCKIP_DATA", ROOT.parent / "shared" / "data")).resolve()
#: The folders whose rows are known by their names alone.
FOLDERS = ("smps", "energy", "frameworks", "netlib")


def _energy(nodes, periods):
    return blockip.instances.energy(nodes=nodes, periods=periods)


def _grid(nodes, periods):
    """A whole year."""
    return blockip.instances.grid(nodes, periods=periods, hours=8760 // periods)


#: A generated problem's name, its title, and the function of the name's numbers that builds it.
GENERATED = {
    r"lands": ("LandS", blockip.instances.lands),
    r"power-lp-(\d+)": ("power LP, {:,} scenarios", blockip.instances.power),
    r"power-qp-(\d+)": (
        "power QP, {:,} scenarios",
        partial(blockip.instances.power, quadratic=True),
    ),
    r"supply-lp-(\d+)": ("supply LP, {:,} scenarios", blockip.instances.supply_chain),
    r"supply-qp-(\d+)": (
        "supply QP, {:,} scenarios",
        partial(blockip.instances.supply_chain, quadratic=True),
    ),
    r"energy-(\d+)x(\d+)": ("energy, {:,} nodes, {:,} hours", _energy),
    r"grid-(\d+)x(\d+)": ("grid, {:,} nodes, {:,} periods", _grid),
    r"cvar-(\d+)x(\d+)": ("CVaR, {:,} scenarios, {:,} assets", portfolios.cvar),
    r"minimax-(\d+)x(\d+)": ("minimax, {:,} scenarios, {:,} assets", portfolios.minimax),
}
SAMPLED = re.compile(r"(.+)-sample-(\d+)")


def manifest(folder):
    """The rows of a manifest by name. `folder` is a path, or a folder of the test data."""
    place = Path(folder) if Path(folder, "manifest.csv").exists() else DATA / folder
    if not (place / "manifest.csv").exists():
        raise SystemExit(f"{place} holds no manifest.csv; set BLOCKIP_DATA to the test problems")
    with open(place / "manifest.csv", newline="") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    for row in rows.values():
        row |= {key: place / row[key] for key in ("file", "dec", "core") if row.get(key)}
        row["objective"] = float(row["objective"]) if row["objective"] else None
    return rows


def read(row):
    """The problem of a manifest row, with the row's `sense` and `sample` if it has them."""
    given = {key: row[key] for key in ("sense", "sample") if row.get(key)}
    with warnings.catch_warnings(action="ignore"):
        path = row.get("core") or row["file"]
        if "core" in row:
            partners = (path.parent / row[key] for key in ("time", "stoch"))
            return blockip.read_smps(path, *partners, **given)
        if path.suffix in (".cor", ".smps"):
            return blockip.read_smps(path, **given)
        read_file = blockip.read_lp if path.suffix == ".lp" else blockip.read_mps
        return read_file(path, dec=row.get("dec"), **given)


def public(folder):
    """The rows of a folder of the test data whose files are here."""
    rows = manifest(DATA / folder) if (DATA / folder / "manifest.csv").exists() else {}
    return {name: row for name, row in rows.items() if (row.get("core") or row["file"]).exists()}


def generator(name):
    """The title of a generated problem and the function that builds it, or None."""
    for pattern, (words, build) in GENERATED.items():
        if match := re.fullmatch(pattern, name):
            numbers = [int(number) for number in match.groups()]
            return words.format(*numbers), partial(build, *numbers)
    return None


def title(name):
    if match := SAMPLED.fullmatch(name):
        return f"{match[1]}, {int(match[2]):,} sampled"
    return found[0] if (found := generator(name)) else name


def load(name, **share):
    """A problem such as "power-lp-200", "stormg2-8" or "storm-sample-100"."""
    return found[1](**share) if (found := generator(name)) else read(_row(name))


def reference(name):
    """The known optimum, if there is one."""
    return None if generator(name) else _row(name)["objective"]


def available(names):
    """Those of the names that can be loaded here, saying which cannot."""
    missing = [name for name in names if not (generator(name) or _row(name))]
    if missing:
        print(f"Left out, as BLOCKIP_DATA ({DATA}) lacks them: {', '.join(missing)}")
    return [name for name in names if name not in missing]


def _row(name):
    if (match := SAMPLED.fullmatch(name)) and (row := _row(match[1])):
        return row | {"sample": int(match[2]), "objective": None}
    return next((rows[name] for rows in map(public, FOLDERS) if name in rows), None)


def shuffled(problem):
    """The extensive form of an LP with its rows and columns in a seeded random order."""
    whole, random = problem.extensive_form(), np.random.default_rng(0)
    rows, columns = (random.permutation(size) for size in whole.A.shape)
    return blockip.Problem(
        whole.c[columns],
        whole.A[:, columns].tocsr()[rows],
        whole.row_lower[rows],
        whole.row_upper[rows],
        whole.lower[columns],
        whole.upper[columns],
        offset=whole.offset,
        sense=whole.sense,
    )
