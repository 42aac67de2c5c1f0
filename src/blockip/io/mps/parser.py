"""Parse an MPS or QPS file, in free or fixed format."""

import re
from decimal import Context, Decimal

import numpy as np

from blockip.io.fields import Fields, parse_either, shown
from blockip.io.mps.comments import without_comments
from blockip.io.mps.matrices import read_columns, read_hessian, read_products
from blockip.io.mps.model import LONG_RANGE, ROW_TYPES, MpsModel, row_bounds
from blockip.io.mps.sections import ABSENT, Section, find_sections
from blockip.io.mps.sets import read_bounds, read_row_values
from blockip.io.reading import Reading
from blockip.model.errors import warn
from blockip.model.types import Floats, Ints, Sense
from blockip.model.validation import INFINITE_BOUND, LARGEST_COEFFICIENT

SENSES = ("MIN", "MAX", "MINIMIZE", "MAXIMIZE", "MINIMISE", "MAXIMISE")


def parse_mps(path: str, text: bytes, reading: Reading) -> MpsModel:
    """The model in a text as `read_bytes` returns it, warning of what is relaxed or ignored."""
    model, notes = parse_either(Fields.of(path, text), lambda fields: _parsed(fields, reading))
    for note in notes:
        warn(note)
    return model


def _parsed(fields: Fields, reading: Reading) -> tuple[MpsModel, list[str]]:
    notes: list[str] = []
    fields = without_comments(fields)
    sections = find_sections(fields)
    rows, codes = _read_rows(fields, sections["ROWS"])
    types, row_names = np.array(ROW_TYPES)[codes], fields.strings(rows)
    objective = _objective(fields, sections.get("OBJNAME"), rows, codes)
    columns, matrix, integer = read_columns(fields, sections["COLUMNS"], rows)
    rhs = read_row_values(fields, sections.get("RHS", ABSENT), rows, "right-hand side", notes)
    ranges = read_row_values(fields, sections.get("RANGES", ABSENT), rows, "range", notes)
    bounds = read_bounds(fields, sections.get("BOUNDS", ABSENT), columns, integer, notes)
    Q = read_hessian(fields, sections, columns, None if objective is None else row_names[objective])

    sides = np.where(np.isnan(rhs.values), 0.0, rhs.values)
    low, high = row_bounds(types, sides, ranges.values)
    unmet = (low >= INFINITE_BOUND) | (high <= -INFINITE_BOUND)
    fields.refuse(rhs.places, unmet, "the right-hand side {} is infinite, so nothing meets the row")
    huge = (np.arange(rows.size) == objective) & (np.abs(sides) >= LARGEST_COEFFICIENT)
    fields.refuse(rhs.places, huge, "the objective's constant {} is too large")
    if reading.integers:
        message = (
            "column {} is semi-continuous, which is not supported; only its relaxation is read"
        )
        fields.refuse(
            columns, bounds.semi, message + ", without --integers (in Python, integers=True)"
        )
    kept = reading.kept(fields.path, bounds.integer, notes, bounds.semi)
    model = MpsModel(
        path=fields.path,
        name=" ".join(fields.strings(sections.get("NAME", ABSENT).arguments)),
        sense=reading.sense or _sense(fields, sections.get("OBJSENSE"), notes),
        row_names=row_names,
        row_types=types,
        objective=objective,
        column_names=fields.strings(columns),
        matrix=matrix,
        rhs=sides,
        ranges=ranges.values,
        range_tails=range_tails(fields, ranges.places, ranges.values),
        lower=bounds.lower,
        upper=bounds.upper,
        integer=kept,
        Q=Q,
        products=read_products(fields, sections.get("QCMATRIX"), rows, types == "N", columns),
        rhs_name=rhs.name,
        ranges_name=ranges.name,
        bounds_name=bounds.name,
    )
    return model, notes


def _read_rows(fields: Fields, section: Section) -> tuple[Ints, Ints]:
    """The field that names each row, and its type's position in `ROW_TYPES`."""
    long = section.first[section.counts > 2]
    ranked = (fields.keywords(long, ("N",)) == 0) & ~np.isnan(fields.parsed(long + 2))
    ranked &= section.counts[section.counts > 2] > 3
    message = "row {} has a priority and a weight: several objectives are not supported"
    fields.refuse(long + 1, ranked, message)
    section.expect(fields, (2,), "a row type and a name")
    codes = fields.keywords(section.first, ROW_TYPES)
    fields.refuse(section.first, codes < 0, "unknown row type {}; expected N, E, L or G")
    rows = section.first + 1
    earliest = fields.find(rows, rows)
    again = np.flatnonzero(earliest != np.arange(rows.size))
    if again.size:
        field, line = rows[again[0]], fields.line(rows[earliest[again[0]]])
        raise fields.error(field, f"row {shown(fields.string(field))} is repeated from line {line}")
    return rows, codes


def range_tails(fields: Fields, at: Ints, values: Floats) -> Floats:
    """What the magnitude of each long range, parsed from the fields `at`, lost to rounding."""
    widths, tails = np.abs(values), np.zeros(values.size)
    long = (fields.lengths[at] > LONG_RANGE) & (widths > 0) & (widths < INFINITE_BOUND)
    for row in np.flatnonzero(long):
        written = Decimal(fields.string(at[row]).lower().replace("d", "e")).copy_abs()
        tails[row] = float(Context().subtract(written, Decimal(widths[row])))
    return tails


def _only_word(fields: Fields, section: Section, what: str) -> Ints:
    if section.arguments.size + section.counts.sum() != 1:
        keyword = fields.string(section.header).upper()
        raise fields.error(section.header, f"{keyword} takes one word: {what}")
    return np.concatenate([section.arguments, section.first])


def _objective(fields: Fields, section: Section | None, rows: Ints, codes: Ints) -> int | None:
    free = np.flatnonzero(codes == ROW_TYPES.index("N"))
    if section is None:
        return int(free[0]) if free.size else None
    word = _only_word(fields, section, "the objective's name")
    return int(free[fields.lookup(word, rows[free], "the objective", "the N rows")[0]])


def _sense(fields: Fields, section: Section | None, notes: list[str]) -> Sense:
    if section is None:
        if re.match(rb"\*SENSE:Max", fields.text, re.IGNORECASE):  # as PuLP writes it
            notes.append(
                f"{fields.path}, line 1: a comment says to maximise, but without an OBJSENSE "
                "section it is minimised; give --sense max (in Python, sense='max'), unless "
                "PuLP 4 or later wrote the file, which has negated the costs already"
            )
        return "min"
    word = _only_word(fields, section, "MIN or MAX")
    code = fields.keywords(word, SENSES)
    fields.refuse(word, code < 0, "unknown sense {}; expected MIN or MAX")
    return "max" if code[0] % 2 else "min"
