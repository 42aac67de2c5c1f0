"""The segments of an .nl file: each is a record with a letter, its list, and its expression."""

from __future__ import annotations

import numpy as np

from blockip.io.nl.records import DATA, NlHeader, Records
from blockip.model.errors import InputError
from blockip.model.types import Floats, Ints

OPENERS = b"COVJGSdxkrb"
#: Those that end with an expression, and the letters of its operators and leaves.
WITH_TREE, NODES, CONSTANTS = b"COV", b"ovnsl", b"nsl"
UNSUPPORTED = {
    b"Ffh": "imported functions are not supported",
    b"L": "logical constraints are not supported",
}
#: AMPL and Pyomo pass special ordered sets as these suffixes.
SOS_SUFFIXES = ("sosno", "sos")


class Segments:
    """The segments of a body, checked against the lengths that they and the header state."""

    def __init__(self, path: str, header: NlHeader, records: Records) -> None:
        self._path, self._records = path, records
        for letters, message in UNSUPPORTED.items():
            found = records.having(letters)
            records.refuse(found, found >= 0, message)
        for record, name in records.suffixes.items():
            if name in SOS_SUFFIXES:
                raise records.error(record, "special ordered sets are not supported")
        size = records.letters.size
        self.starts = records.having(OPENERS)
        known = np.zeros(size, bool)
        known[records.having(OPENERS + NODES + bytes([DATA]))] = True
        known[: self.starts[0] if self.starts.size else size] = False
        records.refuse(np.arange(size), ~known, "expected a segment, an operator or numbers")
        self.letters, self.ends = records.letters[self.starts], np.append(self.starts[1:], size)
        self.lengths = np.zeros(self.starts.size, np.int64)
        self.lengths[self.of(b"r")], self.lengths[self.of(b"b")] = header.rows, header.columns
        for letters, position in ((b"JGVS", 1), (b"dxk", 0)):
            own = self.of(letters)
            self.lengths[own] = records.whole(self.starts[own], position, 2**31, "a length")
        self._check_lengths()

    def _check_lengths(self) -> None:
        records, list_ends = self._records, self.starts + 1 + self.lengths
        fits = np.where(
            np.isin(self.letters, list(WITH_TREE)),
            np.less(list_ends, self.ends),
            list_ends == self.ends,
        )
        message = "this segment has not the length that is stated; the file is damaged or cut off"
        records.refuse(self.starts, ~fits, message)
        lettered = np.cumsum(records.letters != DATA)
        records.refuse(self.starts, lettered[list_ends - 1] > lettered[self.starts], message)

    def of(self, letters: bytes) -> Ints:
        """The segments of some kinds."""
        return np.flatnonzero(np.isin(self.letters, list(letters)))

    def numbered(self, letter: bytes, count: int, what: str, every: bool) -> tuple[Ints, Ints]:
        """The segments of a kind, and the constraint or objective of each. None has two."""
        own = self.of(letter)
        numbers = self._records.whole(self.starts[own], 0, count, f"the number of {what}")
        repeated = np.ones(own.size, bool)
        repeated[np.unique(numbers, return_index=True)[1]] = False
        self._records.refuse(self.starts[own], repeated, "this segment is given twice")
        if every and own.size < count:
            raise self.missing(f"a {letter.decode()} segment")
        return own, numbers

    def pairs(self, own: Ints, limit: int) -> tuple[Ints, Floats]:
        """The columns and the coefficients in the lists of some segments."""
        lengths = self.lengths[own]
        at = np.arange(lengths.sum()) + np.repeat(
            self.starts[own] + 1 - (np.cumsum(lengths) - lengths), lengths
        )
        values = self._records.numbers[at, 1]
        self._records.refuse(at, np.isnan(values), "expected a variable and a coefficient")
        return self._records.whole(at, 0, limit, "the number of a variable"), values

    def bounds(self, letter: bytes, count: int) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the rows (r) or of the columns (b)."""
        records, starts = self._records, self.starts[self.of(letter)]
        records.refuse(starts, np.arange(starts.size) > 0, "this segment is given twice")
        if count and not starts.size:
            raise self.missing(f"the {letter.decode()} segment")
        at = starts.sum() + 1 + np.arange(count)
        kinds, (first, second) = (
            records.whole(at, 0, 6, "a kind of bound"),
            records.numbers[at, 1:].T,
        )
        records.refuse(at, kinds == 5, "complementarity constraints are not supported")
        stated = np.count_nonzero(~np.isnan([first, second]), axis=0)
        wrong = stated != np.array([2, 1, 1, 0, 1])[kinds]
        records.refuse(at, wrong, "these are not the numbers that this kind of bound has")
        lower = np.where(np.isin(kinds, (1, 3)), -np.inf, first)
        return lower, np.choose(kinds, [second, first, np.inf, np.inf, first])

    def missing(self, what: str) -> InputError:
        """The error for a file that lacks something that its header announces."""
        return InputError(f"{self._path}: {what} is missing; the file is damaged or was cut off")
