"""Find the sections of an MPS file."""

import re
from dataclasses import dataclass

import numpy as np

from blockip.io.fields import Fields, nearest, shown
from blockip.model.errors import InputError
from blockip.model.types import Ints

QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
#: Sections that hold one word, on the header's line or the next.
SETTINGS = ("OBJSENSE", "OBJSENS", "OBJNAME")
LINEAR = ("NAME", "ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
KNOWN = LINEAR + SETTINGS + QUADRATIC + ("QCMATRIX",)
UNSUPPORTED = {
    "CSECTION": "conic constraints",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "USERCUTS": "user cuts",
}
#: The writer keeps names apart from these.
RESERVED = KNOWN + tuple(UNSUPPORTED)
UNSUPPORTED |= {
    "SCENARIOS": "multi-scenario models",
    "PWLNAM": "piecewise-linear constraints",
    "PWLCON": "piecewise-linear constraints",
}
HEADERS = KNOWN + tuple(UNSUPPORTED)


@dataclass(frozen=True)
class Section:
    """A header's first field and its further ones; each data line's first field and count."""

    header: int
    arguments: Ints
    first: Ints
    counts: Ints

    def expect(self, fields: Fields, allowed: tuple[int, ...], form: str) -> None:
        """Refuse a line with another number of fields."""
        bad = ~np.isin(self.counts, allowed)
        if bad.any():
            field, count = self.first[np.argmax(bad)], self.counts[np.argmax(bad)]
            word = fields.string(field)
            if count == 1 and fields.at_margin(np.array([field]))[0]:
                message = f"unknown section {shown(word)}{nearest(word.upper(), KNOWN)}"
            else:
                message = f"expected {form}, but the line has {count} field{'s' * int(count > 1)}"
            raise fields.error(field, message)


ABSENT = Section(0, *(np.zeros(0, np.int64),) * 3)


def find_sections(fields: Fields) -> dict[str, Section]:
    """The sections by name, a repeated one joined to the first."""
    lines, names = _headers(fields)
    if not names or lines[0] > 0:
        if not fields.first.size:
            raise InputError(f"{fields.path}: the file holds only comments")
        found = shown(fields.string(0))
        hint = "is this an MPS file? An LP file is read by read_lp"
        if not re.match(r"\\|min|max", fields.string(0), re.IGNORECASE):
            hint = "is this an MPS file?"
        raise fields.error(0, f"expected NAME or ROWS, not {found}; {hint}")
    spans: dict[str, list[tuple[int, int]]] = {}
    ended = False
    for line, end, name in zip(lines, [*lines[1:], fields.first.size], names, strict=True):
        header = fields.first[line]
        if name in UNSUPPORTED:
            raise fields.error(header, f"section {name}: {UNSUPPORTED[name]} are not supported")
        if name == "QCMATRIX" and fields.counts[line] != 2:
            raise fields.error(header, "QCMATRIX takes one word: its row's name")
        # Some writers append the quadratic part as a second file; any other section would be lost.
        if "ENDATA" in spans and name not in ("NAME", "ENDATA", *QUADRATIC):
            raise fields.error(header, f"section {name} comes after ENDATA; give one model a file")
        ended = name == "ENDATA"
        spans.setdefault({"LAZYCONS": "ROWS", "OBJSENS": "OBJSENSE"}.get(name, name), []).append(
            (line, end)
        )
    if not ended:
        raise fields.error(fields.first[-1], "the file ends without ENDATA; it was cut off")
    for name in ("ROWS", "COLUMNS"):
        if name not in spans:
            raise InputError(f"{fields.path}: there is no {name} section; is this an MPS file?")
    sections = {name: _joined(fields, parts) for name, parts in spans.items()}
    stray = sections.get("NAME", ABSENT)
    fields.refuse(stray.first, np.arange(stray.first.size) >= 0, "expected ROWS, not {}")
    return sections


def _headers(fields: Fields) -> tuple[list[int], list[str]]:
    """The lines that are headers, and their keywords.

    Rows, columns and sets may be named like sections, and some files indent their headers or do not
    indent their data. So a keyword opens a section only on a line that could not be data.
    """
    first, counts = fields.first, fields.counts
    margin = fields.at_margin(first)
    short = (counts == 1) | ((counts == 2) & (fields.lengths[first] > 2))
    lines = np.flatnonzero(short | margin | (first == 0))
    codes = fields.keywords(first[lines], HEADERS)
    lines, codes = lines[codes >= 0], codes[codes >= 0]
    ends_in_number = ~np.isnan(fields.parsed(first[lines] + counts[lines] - 1))
    takes_word = np.isin(codes, [HEADERS.index(n) for n in (*SETTINGS, "QSECTION", "QCMATRIX")])
    worded = (counts[lines] == 2) & np.where(
        ends_in_number, margin[lines] & takes_word, margin[lines] | takes_word
    )
    is_name = codes == HEADERS.index("NAME")
    is_cone = (codes == HEADERS.index("CSECTION")) & margin[lines] & ~ends_in_number
    opens = ~is_name & ((counts[lines] == 1) | worded | is_cone)
    rows = lines[opens & (codes == HEADERS.index("ROWS"))]
    ends = lines[opens & (codes == HEADERS.index("ENDATA"))]
    # Gurobi follows LAZYCONS with a level, and SCENARIOS with their number and then a NAME line.
    numbered = (counts[lines] == 2) & ends_in_number
    columns = lines[opens & (codes == HEADERS.index("COLUMNS"))]
    among_rows = lines < columns.min(initial=first.size)
    opens |= numbered & (codes == HEADERS.index("LAZYCONS")) & among_rows
    following = fields.keywords(first[np.minimum(lines + 1, first.size - 1)], ("NAME",)) == 0
    opens |= numbered & (codes == HEADERS.index("SCENARIOS")) & (margin[lines] | following)
    opens |= is_name & np.isin(lines - 1, ends)
    opens |= is_name & (lines < (rows[0] if rows.size else first.size))
    return lines[opens].tolist(), [HEADERS[code] for code in codes[opens]]


def _joined(fields: Fields, spans: list[tuple[int, int]]) -> Section:
    headers = [(fields.first[line], fields.counts[line]) for line, _ in spans]
    return Section(
        int(headers[0][0]),
        np.concatenate([np.arange(first + 1, first + count) for first, count in headers]),
        np.concatenate([fields.first[line + 1 : end] for line, end in spans]),
        np.concatenate([fields.counts[line + 1 : end] for line, end in spans]),
    )


def pairs(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """For lines that end in one or two pairs of a name and a value: each pair's line and name."""
    lines = np.repeat(np.arange(first.size), counts // 2)
    names = (first + counts % 2)[lines]
    names[1:] += 2 * (lines[1:] == lines[:-1])
    return lines, names
