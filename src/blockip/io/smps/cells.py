"""Read the lines of a stoch file that give values to entries."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.io.fields import shown
from blockip.io.mps.parser import range_tails
from blockip.io.smps.entries import Kind, RandomEntries
from blockip.io.smps.lines import Lines
from blockip.io.smps.set_names import check_set_names, names_ranges
from blockip.model.types import Floats, Ints, Mask

#: The lower and upper bound that each type sets: the line's value, a constant, or none.
GIVEN = np.nan
BOUNDS = {
    "UP": (None, GIVEN),
    "LO": (GIVEN, None),
    "FX": (GIVEN, GIVEN),
    "UI": (None, GIVEN),
    "LI": (GIVEN, None),
    "FR": (-np.inf, np.inf),
    "MI": (-np.inf, None),
    "PL": (None, np.inf),
    "BV": (0.0, 1.0),
}
#: The format has no line for a random entry of Q, so this one is our own.
HESSIAN_CODE = "QU"
CODES = (*BOUNDS, HESSIAN_CODE)
_VALUED = [number for number, sides in enumerate(BOUNDS.values()) if GIVEN in sides]


class Cells(NamedTuple):
    """Values in the file's order: each one's line among those read, entry and field."""

    line: Ints
    entry: Ints
    value: Floats
    field: Ints


class CellReader:
    """Turns lines into cells, and numbers the entries that they name."""

    def __init__(self, lines: Lines, entries: RandomEntries) -> None:
        self.lines, self.entries, self.fields = lines, entries, lines.fields
        #: The first field of each name that was taken for the right-hand side's or the ranges'.
        self._set_names: dict[str, int] = {}
        self._period_notes: list[str] = []

    def codes(self, first: Ints, counts: Ints, words: tuple[str, ...] = CODES) -> Ints:
        """Which of `words` each line starts with, or -1; also where it is a column so named."""
        codes = self.fields.keywords(first, words)
        at = np.flatnonzero((codes >= 0) & (counts > 1))
        codes[at[self.lines.is_column(first[at]) & self.lines.is_row(first[at] + 1)]] = -1
        return codes

    def read(self, first: Ints, counts: Ints) -> Cells:
        """The cells of some lines, without those on N rows other than the objective."""
        codes = self.codes(first, counts)
        quadratic = codes == CODES.index(HESSIAN_CODE)
        parts = []
        for chosen, reader in (
            (codes < 0, self._pairs),
            ((codes >= 0) & ~quadratic, self._bounds),
            (quadratic, self._hessians),
        ):
            at = np.flatnonzero(chosen)
            line, *rest = reader(first[at], counts[at])
            parts.append((at[line], *rest))
        line, keys, value, field = (np.concatenate(each) for each in zip(*parts, strict=True))
        order = np.argsort(field, kind="stable")
        return Cells(
            line[order], self._numbered(keys[order], field[order]), value[order], field[order]
        )

    def with_tails(self, cells: Cells) -> Cells:
        """One more cell for each range, where any has more digits than a double holds."""
        keys = np.array(self.entries.keys, np.int64).reshape(-1, 3)
        ranges = np.flatnonzero((keys[:, 0] == Kind.RANGE)[cells.entry])
        keys, at = keys[cells.entry[ranges]], cells.field[ranges]
        tails, in_core = (
            range_tails(self.fields, at, cells.value[ranges]),
            self.lines.core.range_tails,
        )
        if not (tails.any() or (in_core is not None and in_core.any())):
            return cells
        keys[:, 0] = Kind.TAIL
        return Cells(
            np.append(cells.line, cells.line[ranges]),
            np.append(cells.entry, self._numbered(keys, at)),
            np.append(cells.value, tails),
            np.append(cells.field, at),
        )

    def periods(self, at: Ints) -> Ints:
        """The period that each field names.

        With two periods, random data can only be the second's, whatever it is called here.
        """
        lines, periods = self.lines, self.entries.periods
        if len(periods.names) > 2:
            return lines.lookup(at, periods.index, "period", periods.file)
        given = lines.indices(at, periods.index)
        strange = at[given < 0]
        words, which = lines.distinct(strange)
        doubtful = np.array([not periods.may_call_second(word) for word in words], bool)
        lines.lookup(strange[doubtful[which]], periods.index, "period", periods.file)
        if words and not self._period_notes:
            self._period_notes.append(
                f"{lines.place(strange[0])}: period {shown(words[0])} is not in {periods.file}, "
                f"so it is read as the second of its two, {shown(periods.names[1])}"
            )
        return np.where(given < 0, 1, given)

    def notes(self) -> list[str]:
        """Warnings about the names that were guessed at; a mistyped column is refused."""
        return check_set_names(self.lines, self._set_names) + self._period_notes

    def _pairs(self, first: Ints, counts: Ints) -> tuple[Ints, Ints, Floats, Ints]:
        """Lines of a column or a set's name (or a blank), and one or two rows with values."""
        lines, core = self.lines, self.lines.core
        named = counts % 2 == 1
        good = (counts >= 2) & (counts <= 5)
        good[good & ~named] = lines.is_row(first[good & ~named])
        lines.expect(first, good, "a column or RHS, and then one or two pairs of a row and a value")
        column, kind = np.full(first.size, -1), np.full(first.size, Kind.RHS, np.int64)
        words, which = lines.distinct(first[named])
        earliest = first[named][np.unique(which, return_index=True)[1]].tolist()
        meanings = [self._meaning(*pair) for pair in zip(words, earliest, strict=True)]
        kind[named], column[named] = np.array(meanings, np.int64).reshape(-1, 2)[which].T

        line = np.repeat(np.arange(first.size), counts // 2)
        at = (first + named)[line]
        at[1:] += 2 * (line[1:] == line[:-1])
        row, kind, column = lines.lookup(at, core.row_index, "row"), kind[line], column[line]
        objective = row == core.objective
        kind[objective & (kind == Kind.RHS)] = Kind.CONSTANT
        costs = objective & (kind == Kind.MATRIX)
        kept = (core.row_types != "N")[row] | costs | (kind == Kind.CONSTANT)
        kind[costs], row[costs] = Kind.COST, -1
        values = self._numbers(at + 1, (kind == Kind.RHS) | (kind == Kind.RANGE))
        return line[kept], np.column_stack([kind, row, column])[kept], values[kept], at[kept] + 1

    def _meaning(self, name: str, field: int) -> tuple[Kind, int]:
        core = self.lines.core
        if name in core.column_index:
            if name in (core.rhs_name, core.ranges_name):
                message = f"{shown(name)} names both a column and a set in {self.lines.core_name}"
                raise self.fields.error(field, f"{message}; rename one")
            return Kind.MATRIX, core.column_index[name]
        self._set_names.setdefault(name, field)
        return Kind.RANGE if names_ranges(name, core) else Kind.RHS, -1

    def _bounds(self, first: Ints, counts: Ints) -> tuple[Ints, Ints, Floats, Ints]:
        codes = self.fields.keywords(first, CODES)
        valued = np.isin(codes, _VALUED)
        form = "a bound type, a set's name, a column and a value"
        self.lines.expect(first, (counts >= 2 + valued) & (counts <= 4), form)
        at = first + np.minimum(counts - 1 - valued, 2)
        columns = self.lines.lookup(at, self.lines.core.column_index, "column")
        if (integer := self.lines.core.integer) is not None:
            marks = self.fields.keywords(first, ("UI", "LI", "BV")) >= 0
            message = (
                "column {} gets an integer bound, but is continuous in the core; mark it there"
            )
            self.fields.refuse(at, marks & ~integer[columns], message)
        values = np.zeros(first.size)
        values[valued] = self.fields.numbers(at[valued] + 1, infinite=True)
        parts = []
        for side, kind in enumerate((Kind.LOWER, Kind.UPPER)):
            settings = [sides[side] for sides in BOUNDS.values()]
            line = np.flatnonzero(np.array([setting is not None for setting in settings])[codes])
            constants = np.array(settings, np.float64)[codes[line]]
            keys = np.column_stack(np.broadcast_arrays(int(kind), -1, columns[line]))
            parts.append((line, keys, np.where(valued[line], values[line], constants), at[line]))
        line, keys, values, at = (np.concatenate(each) for each in zip(*parts, strict=True))
        return line, keys, values, at

    def _hessians(self, first: Ints, counts: Ints) -> tuple[Ints, Ints, Floats, Ints]:
        self.lines.expect(first, counts == 4, f"{HESSIAN_CODE}, two columns and a value")
        index = self.lines.core.column_index
        pair = np.sort([self.lines.lookup(first + k, index, "column") for k in (1, 2)], axis=0)
        keys = np.column_stack([np.full(first.size, int(Kind.HESSIAN)), *pair])
        return np.arange(first.size), keys, self.fields.numbers(first + 3), first + 3

    def _numbers(self, at: Ints, may_be_infinite: Mask) -> Floats:
        values = self.fields.numbers(at, infinite=True)
        self.fields.numbers(at[~may_be_infinite])
        return values

    def _numbered(self, keys: Ints, at: Ints) -> Ints:
        core, entries = self.lines.core, self.entries
        height = max(len(core.row_names), len(core.column_names)) + 1
        codes = ((keys[:, 2] + 1) * height + keys[:, 1] + 1) * len(Kind) + keys[:, 0]
        _, earliest, which = np.unique(codes, return_index=True, return_inverse=True)
        numbers = []
        for (kind, row, column), field in zip(keys[earliest].tolist(), at[earliest], strict=True):
            key = (Kind(kind), row, column)
            if key not in entries.numbers:
                if fault := entries.fault(key):
                    raise self.fields.error(field, fault)
                entries.add(key, self.lines.place(field))
            numbers.append(entries.numbers[key])
        return np.array(numbers, np.int64)[which]
