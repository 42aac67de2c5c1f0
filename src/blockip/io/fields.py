"""A text split into lines of blank-separated fields, read by array operations."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from blockip._kernels.text import scan
from blockip.io.text import PathLike, path_name, read_bytes
from blockip.model.errors import InputError, did_you_mean
from blockip.model.memory import memory_limit
from blockip.model.types import Floats, Ints, Mask
from blockip.model.validation import LARGEST_COEFFICIENT, LARGEST_INDEX

#: The first and one past the last column, from 0, of the three names of a fixed-format line.
FIXED_NAMES = ((4, 12), (14, 22), (39, 47))
#: Messages cut a field to this length, and search this many names for a near one.
LONGEST_SHOWN = 60
MOST_SEARCHED = 20_000
#: The measured peak of reading an MPS file, beyond its text.
BYTES_PER_FIELD = 72

Parsed = TypeVar("Parsed")


class LineError(InputError):
    """An error at a line of a file."""

    line = 0


def line_error(path: str, line: int, message: str) -> LineError:
    """The error for a line, counted from 1."""
    error = LineError(f"{path}, line {line}: {message}")
    error.line = line
    return error


def shown(name: str) -> str:
    """A name from a file, quoted and short enough for a message."""
    return repr(name if len(name) <= LONGEST_SHOWN else name[:LONGEST_SHOWN] + "...")


def nearest(name: str, known: Iterable[str]) -> str:
    """`did_you_mean` in bounded time, for files with millions of names."""
    if len(name) > 4 * LONGEST_SHOWN:
        return ""
    searched = list(islice(known, MOST_SEARCHED))
    recased = [other for other in searched if other.lower() == name.lower()]
    return f" (did you mean {recased[0]!r}?)" if recased else did_you_mean(name, searched)


def expect_to_fit(path: str, needed: int) -> None:
    """Refuse a file whose reading takes more bytes than there are."""
    if needed > (limit := memory_limit()):
        # Rounded apart, so that the two never read alike.
        raise InputError(
            f"{path}: reading it takes about {-(-needed // 10**6):,} MB of memory, "
            f"and there are {limit // 10**6:,} MB"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Fields:
    """The fields of a file, without blank lines and comments.

    Line ``i`` holds the fields ``first[i]`` to ``first[i] + counts[i] - 1``. Methods take fields by
    these numbers.
    """

    path: str
    text: bytes
    first: Ints
    counts: Ints
    starts: Ints
    lengths: Ints

    @classmethod
    def read(cls, path: PathLike) -> Fields:
        """Split a file."""
        return cls.of(path_name(path), read_bytes(path))

    @classmethod
    def of(cls, path: str, text: bytes) -> Fields:
        """Split a text as `read_bytes` returns it."""
        text = text if text.endswith(b"\n") else text + b"\n"  # the kernel's loops stop at it
        none = np.zeros(0, np.int64)
        lines, fields = scan.split(text, none, none, none)
        if lines > LARGEST_INDEX:
            raise InputError(f"{path}: it has more than the limit of {LARGEST_INDEX} lines")
        expect_to_fit(path, len(text) + BYTES_PER_FIELD * fields)
        first, starts, lengths = (np.empty(size, np.int64) for size in (lines, fields, fields))
        scan.split(text, first, starts, lengths)
        return cls(path, text, first, np.diff(first, append=fields), starts, lengths)

    def in_fixed_columns(self) -> Fields | None:
        """The fields with the blanks in fixed-format names kept, or None if no name has one."""
        if b"\t" in self.text:
            return Fields.of(self.path, self.text.decode().expandtabs().encode()).in_fixed_columns()
        codes, margins = np.frombuffer(self.text, np.uint8), self._margins()
        margin = np.repeat(
            margins[np.searchsorted(margins, self.starts[self.first], "right") - 1], self.counts
        )
        # Columns count characters, so leave out the bytes that continue one.
        extra = np.flatnonzero((codes & 0xC0) == 0x80)
        ends = self.starts + self.lengths
        origin = margin - np.searchsorted(extra, margin)
        left, right = (at - np.searchsorted(extra, at) - origin for at in (self.starts, ends))
        joins, astride = np.zeros((2, self.starts.size), bool)
        for low, high in FIXED_NAMES:
            inside = (left >= low) & (right <= high)
            joins[1:] |= inside[1:] & inside[:-1]
            astride |= ~inside & (left < high) & (right > low)
        joins[self.first] = False
        joins &= ~np.repeat(np.logical_or.reduceat(astride, self.first), self.counts)
        if not joins.any():
            return None
        kept = np.flatnonzero(~joins)
        lengths = ends[np.append(kept[1:], joins.size) - 1] - self.starts[kept]
        first = np.searchsorted(kept, self.first)
        counts = np.diff(first, append=kept.size)
        return replace(self, first=first, counts=counts, starts=self.starts[kept], lengths=lengths)

    def dollar_words(self) -> tuple[Ints, Ints]:
        """The fields that start with $, which are names or open a comment, and their lines."""
        found = np.zeros(0, np.int64)
        if b"$" in self.text:
            found = np.flatnonzero(np.frombuffer(self.text, np.uint8)[self.starts] == ord("$"))
        return found, np.searchsorted(self.first, found, "right") - 1

    def cut_at(self, comments: Ints) -> Fields:
        """The fields without these and the rest of their lines."""
        if not comments.size:
            return self
        lines, counts = np.searchsorted(self.first, comments, "right") - 1, self.counts.copy()
        np.minimum.at(counts, lines, comments - self.first[lines])
        kept = np.arange(self.starts.size) < np.repeat(self.first + counts, self.counts)
        counts = counts[counts > 0]
        first = np.cumsum(counts) - counts
        return Fields(self.path, self.text, first, counts, self.starts[kept], self.lengths[kept])

    def _margins(self) -> Ints:
        """Where each line of the file starts."""
        return np.append(0, np.flatnonzero(np.frombuffer(self.text, np.uint8) == ord("\n")) + 1)

    def count_on(self, line: int) -> int:
        """The number of fields on a line of the file, counted from 1."""
        return int(np.ptp(np.searchsorted(self.starts, self._margins()[line - 1 : line + 1])))

    def at_margin(self, fields: Ints) -> Mask:
        """Whether each field starts in the first character of its line."""
        before: Mask = np.frombuffer(self.text, np.uint8)[self.starts[fields] - 1] == ord("\n")
        return before

    def string(self, field: int) -> str:
        """One field's text."""
        return self.text[self.starts[field] : self.starts[field] + self.lengths[field]].decode()

    def strings(self, fields: Ints) -> tuple[str, ...]:
        """Each field's text."""
        return tuple(scan.strings(self.text, self.starts[fields], self.lengths[fields]))

    def keywords(self, fields: Ints, words: Sequence[str]) -> Ints:
        """Which of a few upper-case words each field spells in any case, or -1."""
        found, fields = np.full(fields.size, -1, np.int64), _for_kernel(fields)
        for code, word in enumerate(words):
            scan.keywords(self.text, self.starts, self.lengths, fields, word.encode(), code, found)
        return found

    def find(self, fields: Ints, keys: Ints, source: Fields | None = None) -> Ints:
        """The position of each field's first equal among `keys` (fields of `source`), or -1."""
        source = source or self
        found = np.empty(fields.size, np.int64)
        seed, table = _hash_table(keys.size)
        known = (source.text, source.starts[keys], source.lengths[keys])
        fields = _for_kernel(fields)
        scan.match(*known, self.text, self.starts, self.lengths, fields, seed, table, found)
        return found

    def distinct(self, fields: Ints) -> tuple[Ints, Ints]:
        """The first field of each distinct text, and which of those each field equals."""
        firsts, numbers = np.empty(fields.size, np.int64), np.empty(fields.size, np.int64)
        spans = self.starts[fields], self.lengths[fields]
        count = scan.number_names(self.text, *spans, *_hash_table(fields.size), firsts, numbers)
        return fields[firsts[:count]], numbers

    def lookup(self, fields: Ints, keys: Ints, kind: str, where: str) -> Ints:
        """`find`, refusing a name that is missing."""
        found = self.find(fields, keys)
        if (found < 0).any():
            field = fields[np.argmax(found < 0)]
            name = self.string(field)
            hint = nearest(name, self.strings(keys[:MOST_SEARCHED]))
            raise self.error(field, f"{kind} {shown(name)} is not in {where}{hint}")
        return found

    def parsed(self, fields: Ints) -> Floats:
        """Each field's value, or NaN where it is not a number."""
        values = np.empty(fields.size)
        scan.numbers(self.text, self.starts, self.lengths, _for_kernel(fields), values)
        return values

    def numbers(self, fields: Ints, infinite: bool = False) -> Floats:
        """Each field's value, refusing what is not a number, or not finite unless `infinite`."""
        values = self.parsed(fields)
        bad = np.isnan(values) if infinite else ~(np.abs(values) < LARGEST_COEFFICIENT)
        if bad.any():
            field = fields[np.argmax(bad)]
            word = self.string(field)
            if not np.isnan(values[np.argmax(bad)]):
                reason = f"is too large; a coefficient must be below {LARGEST_COEFFICIENT:g}"
            elif re.fullmatch(r"[-+]?[\d.]*,[\d.,]*([eEdD][-+]?\d+)?", word):
                reason = "has a comma; write a decimal point, and no thousands separator"
            else:
                reason = "is not a number"
            raise self.error(field, f"the value {shown(word)} {reason}")
        return values

    def line(self, field: int) -> int:
        """The number of a field's line in the file, from 1."""
        return self.text.count(b"\n", 0, self.starts[field]) + 1

    def line_text(self, field: int) -> str:
        """A field and the rest of its line, quoted for a message."""
        start = self.starts[field]
        return shown(" ".join(self.text[start : self.text.index(b"\n", start)].decode().split()))

    def error(self, field: int, message: str) -> LineError:
        """The error for a field's line."""
        return line_error(self.path, self.line(field), message)

    def refuse(self, fields: Ints, bad: Mask, message: str) -> None:
        """Raise for the first marked field, whose text replaces ``{}`` in the message."""
        if bad.any():
            field = fields[np.argmax(bad)]
            raise self.error(field, message.replace("{}", shown(self.string(field))))


def _for_kernel(fields: Ints) -> Ints:
    """NumPy's default integer has 32 bits on Windows before NumPy 2, and the kernels take 64."""
    return np.ascontiguousarray(fields, np.int64)


def _hash_table(keys: int) -> tuple[int, NDArray[np.int32]]:
    """A random seed, so that no file can be made to collide, and an empty table."""
    return int.from_bytes(os.urandom(8)), np.zeros(2 << int(keys).bit_length(), np.int32)


def parse_either(fields: Fields, parse: Callable[[Fields], Parsed]) -> Parsed:
    """Parse as free format, and as fixed if that fails at a line whose names may hold blanks."""
    try:
        return parse(fields)
    except LineError as error:
        # A blank inside a name breaks the free reading, and only then do the columns matter.
        fixed = fields.in_fixed_columns()
        if fixed is None or fixed.count_on(error.line) == fields.count_on(error.line):
            raise
        try:
            return parse(fixed)
        except LineError as other:
            raise (other if other.line > error.line else error) from None


def first_repeat(keys: Ints, values: Floats | None = None) -> tuple[int, int] | None:
    """The earliest position whose key came before (with another value), and that earlier one."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    again = np.flatnonzero(ordered[1:] == ordered[:-1])
    if values is not None:
        again = again[values[order[again]] != values[order[again + 1]]]
    if not again.size:
        return None
    at = again[np.argmin(order[again + 1])]
    return int(order[at + 1]), int(order[at])
