"""Read a stoch file into independent sources of randomness."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from blockip.io.fields import nearest, shown
from blockip.io.mps.model import MpsModel
from blockip.io.smps.cells import CellReader
from blockip.io.smps.entries import RandomEntries
from blockip.io.smps.indep import read_indep
from blockip.io.smps.lines import Lines, SmpsSection, parse_file
from blockip.io.smps.outcomes import read_blocks, read_scenarios
from blockip.io.smps.periods import Periods
from blockip.io.smps.sources import CONTINUOUS_FAMILIES, MODES, Source, Table
from blockip.io.text import PathLike
from blockip.model.errors import InputError, warn
from blockip.model.two_stage import PROBABILITY_TOLERANCE

DISTRIBUTIONS = {
    "INDEP": ("DISCRETE", *CONTINUOUS_FAMILIES),
    "BLOCKS": ("DISCRETE",),
    "SCENARIOS": ("DISCRETE",),
}
UNSUPPORTED = {
    "NODES": "trees given node by node",
    "DISTRIB": "named distributions",
    "SIMPLE": "simple-recourse penalties",
    "ROBUST": "robust penalties",
    "PLINQUAD": "piecewise linear-quadratic penalties",
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
}


def read_stoch(
    path: PathLike, core: MpsModel, periods: Periods
) -> tuple[RandomEntries, list[Source]]:
    """The random entries, and the sources that give them values."""
    parse = partial(_parse, periods=periods)
    entries, sources, notes = parse_file(path, core, periods.index, parse)
    for note in notes:
        warn(note)
    return entries, sources


def _parse(lines: Lines, periods: Periods) -> tuple[RandomEntries, list[Source], list[str]]:
    fields = lines.fields
    sections, ended = lines.sections((*DISTRIBUTIONS, *UNSUPPORTED), "STOCH")
    # Sections with one header are one section: a variable's outcomes may be spread over them.
    alike: dict[tuple[str, str, str], list[SmpsSection]] = {}
    for section in sections:
        alike.setdefault(_header(lines, section), []).append(section)
    reader = CellReader(lines, RandomEntries(lines.core, periods))
    sources: list[Source] = []
    trees = [parts[0] for (keyword, *_), parts in alike.items() if keyword == "SCENARIOS"]
    if len(trees) > 1:
        raise fields.error(trees[1].header, "all SCENARIOS sections must combine values one way")
    for (keyword, family, mode), parts in alike.items():
        first = np.concatenate([part.first for part in parts])
        counts = np.concatenate([part.counts for part in parts])
        if not first.size:
            continue
        if keyword == "INDEP":
            sources += read_indep(reader, first, counts, family, mode)
        else:
            read = read_blocks if keyword == "BLOCKS" else read_scenarios
            sources += read(reader, first, counts, mode)
    notes = reader.notes()
    if not ended:
        if not sources or not all(map(_sums_to_one, sources)):
            raise fields.error(fields.first[-1], "the file ends without ENDATA; it was cut off")
        notes.append(f"{fields.path}: no ENDATA; read as whole, since the probabilities sum to 1")
    _check_overlaps(reader.entries, sources)
    for source in sources:
        _check_timing(reader.entries, source)
    return reader.entries, sources, notes


def _header(lines: Lines, section: SmpsSection) -> tuple[str, str, str]:
    """A section's keyword, distribution and mode."""
    keyword, error = section.keyword, partial(lines.fields.error, section.header)
    if keyword in UNSUPPORTED:
        raise error(f"section {keyword}: {UNSUPPORTED[keyword]} are not supported")
    known = DISTRIBUTIONS[keyword]
    families = [word for word in section.words if word not in MODES]
    modes = [word for word in section.words if word in MODES]
    for word in families:
        if word not in known:
            raise error(
                f"{keyword} {shown(word)} is not supported{nearest(word, known + MODES)}; "
                f"expected {', '.join(known)}, and then {', '.join(MODES)} or nothing"
            )
    if len(families) > 1 or len(modes) > 1:
        raise error(f"{keyword} takes one distribution and one of {', '.join(MODES)}")
    return keyword, (*families, "DISCRETE")[0], (*modes, "REPLACE")[0]


def _sums_to_one(source: Source) -> bool:
    total = source.probabilities.sum() if isinstance(source, Table) else 0.0
    return bool(abs(total - 1) <= PROBABILITY_TOLERANCE)


def _check_overlaps(entries: RandomEntries, sources: list[Source]) -> None:
    """Several sources may add to one entry, or multiply it; any other pair is ambiguous."""
    seen: dict[int, Source] = {}
    for source in sources:
        mode = source.modes[0] if source.modes else None
        for entry in source.entries.tolist():
            other = seen.setdefault(entry, source)
            if mode != "REPLACE" and np.isnan(entries.base[entry]):
                what, core = entries.describe(entries.keys[entry]), Path(entries.core.path).name
                raise InputError(
                    f"{entries.places[entry]}: cannot {mode} {what}: no range in {core}"
                )
            if other is not source and (mode == "REPLACE" or mode != other.modes[0]):
                what = entries.describe(entries.keys[entry])
                line = other.place.rpartition(", ")[2]
                raise InputError(f"{source.place}: {what} is already random, from {line}")


def _check_timing(entries: RandomEntries, source: Source) -> None:
    """A period's data must be known in that period."""
    periods = np.array([entries.period[entry] for entry in source.entries], np.int64)
    for period in np.unique(periods[periods < len(entries.periods.names) - 1]):
        chosen, between = np.flatnonzero(periods == period), ""
        if isinstance(source, Table):
            _, leaders, nodes = np.unique(
                source.paths[period], return_index=True, return_inverse=True
            )
            values = source.values[:, chosen]
            same = values[leaders[nodes]]
            outcomes, late = np.nonzero((values != same) & ~(np.isnan(values) & np.isnan(same)))
            chosen = chosen[late]
            if source.names and outcomes.size:
                pair = source.names[leaders[nodes[outcomes[0]]]], source.names[outcomes[0]]
                between = f" between scenarios {shown(pair[0])} and {shown(pair[1])}"
        elif period >= source.period:
            continue
        if chosen.size:
            entry = int(source.entries[chosen[0]])
            name = shown(entries.periods.names[period])
            reason = "the first, which cannot be random" if period == 0 else "before they part"
            raise InputError(
                f"{entries.places[entry]}: {entries.describe(entries.keys[entry])} differs"
                f"{between or ' between outcomes'}, but its period {name} is {reason}"
            )
