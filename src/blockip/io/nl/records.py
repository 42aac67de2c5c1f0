"""The header of an .nl file, and its body as records, alike for text and binary files.

The format is described in D. M. Gay, "Writing .nl Files" (2005).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockip.io.fields import Fields, line_error, shown
from blockip.model.errors import InputError
from blockip.model.types import Floats, Ints, Mask
from blockip.model.validation import LARGEST_INDEX

HEADER_LINES = 10
#: The fewest numbers on each line of the header after the first.
FEWEST = (3, 2, 2, 2, 2, 2, 2, 2, 5)
#: No record has more numbers.
WIDTH = 3
#: The letter of a record that has only numbers.
DATA = 0


class NlHeader(NamedTuple):
    """The counts that a file starts with. `options` go back into the solution file."""

    options: tuple[str, ...]
    columns: int
    rows: int
    objectives: int
    #: Columns in nonlinear parts: of constraints, of objectives, and of both.
    nonlinear: tuple[int, ...]
    big_endian: bool
    #: Linear binary and integer columns; then integer ones of both, constraints, and objectives.
    discrete: tuple[int, ...]
    entries: int
    costs: int
    #: The bytes that it takes.
    size: int

    @classmethod
    def of(cls, path: str, data: bytes) -> NlHeader:
        """Read the first lines, which are text in both kinds of file."""
        lines, size = list[list[str]](), 0
        while len(lines) < HEADER_LINES and (end := data.find(b"\n", size) + 1):
            lines.append(data[size:end].partition(b"#")[0].decode(errors="replace").split())
            size = end
        if data[:1] not in (b"g", b"b"):
            raise line_error(path, 1, "an .nl file starts with g for text or b for binary")
        if len(lines) < HEADER_LINES:
            raise InputError(f"{path}: the file ends within its header; it was cut off")
        counts = []
        for number, (words, fewest) in enumerate(zip(lines[1:], FEWEST, strict=True), start=2):
            good = all(word.isascii() and word.isdigit() and len(word) < 11 for word in words)
            if not good or len(words) < fewest or max(map(int, words)) > LARGEST_INDEX:
                found = shown(" ".join(words))
                raise line_error(path, number, f"expected {fewest} or more counts, not {found}")
            counts.append([*map(int, words), 0, 0, 0])
        options = " ".join(lines[0])[1:].split()
        try:
            [float(word) for word in options]
        except ValueError:
            raise line_error(path, 1, "expected numbers after the first letter") from None
        sizes, _, _, nonlinear, machine, discrete, entries = counts[:7]
        return cls(
            tuple(options),
            sizes[0],
            sizes[1],
            sizes[2],
            tuple(nonlinear[:3]),
            machine[2] == 2,
            tuple(discrete[:5]),
            entries[0],
            entries[1],
            size,
        )


@dataclass(frozen=True, eq=False)
class Records:
    """Each line of a text file's body, or what stands for it in a binary file.

    Attributes
    ----------
    letters : ndarray
        The letter that opens each record, or `DATA`.
    numbers : ndarray
        Its numbers, and NaN for those that it lacks.
    suffixes : dict
        The name in each record that opens a suffix.
    place : callable
        The file and the line or byte of a record.
    """

    letters: NDArray[np.uint8]
    numbers: Floats
    suffixes: dict[int, str]
    place: Callable[[int], str]

    def having(self, letters: bytes) -> Ints:
        """The records that one of some letters opens."""
        wanted = np.zeros(256, bool)
        wanted[list(letters)] = True
        return np.flatnonzero(wanted[self.letters])

    def error(self, record: int, message: str) -> InputError:
        """The error for a record."""
        return InputError(f"{self.place(record)}: {message}")

    def refuse(self, records: Ints, bad: Mask, message: str) -> None:
        """Raise for the first marked record."""
        if bad.any():
            raise self.error(int(records[np.argmax(bad)]), message)

    def whole(self, records: Ints, position: int, limit: int, what: str) -> Ints:
        """One number of each record, which must be whole and in ``[0, limit)``."""
        values = self.numbers[records, position]
        good = (values >= 0) & (values < limit) & (values == np.floor(values))
        self.refuse(records, ~good, f"expected {what}, a whole number under {limit}")
        found: Ints = values.astype(np.int64)
        return found


def text_records(path: str, text: bytes) -> Records:
    """The records of a text as `read_bytes` returns it."""
    fields = Fields.of(path, text.replace(b"#", b" #"))
    codes = np.frombuffer(fields.text, np.uint8)
    fields = fields.cut_at(np.flatnonzero(codes[fields.starts] == ord("#")))
    first, counts = fields.first[HEADER_LINES:], fields.counts[HEADER_LINES:].copy()
    letters = codes[fields.starts[first]]
    lettered = (letters | 32 >= ord("a")) & (letters | 32 <= ord("z"))
    letters[~lettered] = DATA
    fields.starts[first[lettered]] += 1
    fields.lengths[first[lettered]] -= 1
    alone = fields.lengths[first] == 0
    opening, counts = first + alone, counts - alone
    named = np.flatnonzero((letters == ord("S")) & (counts > 2))
    suffixes = dict(zip(named.tolist(), fields.strings(opening[named] + 2), strict=True))
    counts[named] = 2
    counts[np.isin(letters, list(b"Fh"))] = 0  # functions and strings, which are refused later
    fields.refuse(first, counts > WIDTH, f"a line has at most {WIDTH} numbers")
    numbers = np.full((first.size, WIDTH), np.nan)
    for position in range(WIDTH):
        given = counts > position
        numbers[given, position] = fields.numbers(opening[given] + position, infinite=True)
    return Records(letters, numbers, suffixes, lambda at: f"{path}, line {fields.line(first[at])}")
